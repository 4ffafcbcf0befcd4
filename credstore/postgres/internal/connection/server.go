package connection

import (
	"context"
	"net"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
)

// servers keeps track of which host is in use, since a location may name several, and
// of the schema in which the store was found there.
type servers struct {
	config *pgconn.Config
	hosts  []*pgconn.FallbackConfig

	addresses sync.Map // from a host's name to the addresses that it last resolved to
	inUse     atomic.Pointer[pgconn.FallbackConfig]
	schema    atomic.Pointer[string] // as DATABASE.SCHEMA; empty until the store has been read
}

// watchServers returns the servers that config names. It hooks into config's lookup of
// host names, so that a socket's address can later be traced back to its host.
func watchServers(config *pgconn.Config) *servers {
	first := &pgconn.FallbackConfig{Host: config.Host, Port: config.Port}
	s := &servers{config: config, hosts: append([]*pgconn.FallbackConfig{first}, config.Fallbacks...)}
	s.inUse.Store(first)
	s.schema.Store(new(string))
	lookup := config.LookupFunc
	config.LookupFunc = func(ctx context.Context, host string) ([]string, error) {
		addresses, err := lookup(ctx, host)
		s.addresses.Store(host, addresses)
		return addresses, err
	}
	return s
}

// use records that the host with this address is the one in use.
func (s *servers) use(address string) {
	for _, host := range s.hosts {
		found, _ := s.addresses.Load(host.Host)
		addresses, _ := found.([]string)
		leadsThere := func(name string) bool {
			_, to := pgconn.NetworkAddress(name, host.Port)
			return to == address
		}
		if leadsThere(host.Host) || slices.ContainsFunc(addresses, leadsThere) {
			s.inUse.Store(host)
			return
		}
	}
}

func (s *servers) host() string {
	host := s.inUse.Load()
	return net.JoinHostPort(host.Host, strconv.Itoa(int(host.Port)))
}

// String returns the database's URL, without a password. It names the host that was
// last used, or the first host if none has been used yet.
func (s *servers) String() string {
	name := url.URL{Scheme: "postgres", User: url.User(s.config.User), Host: s.host(), Path: s.config.Database}
	return name.String()
}

// Location returns the host, port, database and schema at which the store was last read.
func (s *servers) Location() string { return "postgres://" + s.host() + "/" + *s.schema.Load() }
