package postgres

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

// servers knows which of a location's hosts is in use, and where in it the store is.
type servers struct {
	config *pgconn.Config
	hosts  []*pgconn.FallbackConfig

	addresses sync.Map // of each host, as they were last looked up
	inUse     atomic.Pointer[pgconn.FallbackConfig]
	schema    atomic.Pointer[string] // with its database
}

// watchServers changes how config looks up a host.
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

// use notes the host that a socket was dialled for.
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

// String names the database on the host that was last used, or else on the first.
func (s *servers) String() string {
	name := url.URL{Scheme: "postgres", User: url.User(s.config.User), Host: s.host(), Path: s.config.Database}
	return name.String()
}

func (s *servers) Location() string { return "postgres://" + s.host() + "/" + *s.schema.Load() }
