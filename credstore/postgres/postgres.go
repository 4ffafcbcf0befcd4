// Package postgres keeps a credential store in a PostgreSQL database, which
// many nodes can share. The server sees names and ciphertext only.
//
// The store is a few tables whose names start with alknet_. Like any tables,
// they are looked for along the whole search path, and made in its first schema
// if they are not found. A role that may SELECT from them can read the store.
//
// Nothing outlives a transaction in its session, so a pooler such as PgBouncer
// may run in transaction mode.
//
// PostgreSQL keeps replaced rows, and so old ciphertext, in its table files
// until VACUUM FULL, and in its WAL, replicas and backups until those expire.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

const (
	connectTimeout = 10 * time.Second
	// closeTimeout is how long Close lets connections say goodbye.
	closeTimeout = 100 * time.Millisecond
)

// Open returns the backend for a postgres:// URL or for libpq's keyword=value
// form, and connects when it is first used. As in libpq, PG* variables and the
// password file fill in what the location omits.
//
// Closing the backend never waits for the server, and fails calls in progress.
func Open(location string) (*credstore.Backend, error) {
	config, err := parseLocation(location)
	if err != nil {
		return nil, err
	}
	conn := config.ConnConfig
	dialer, err := takeLibpqSettings(conn.RuntimeParams)
	if err != nil {
		return nil, err
	}
	conn.RuntimeParams["client_encoding"] = "UTF8"
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	if config.PingTimeout == 0 {
		config.PingTimeout = wait.LimitsOf(context.Background()).Notice
	}
	open, hangUp := context.WithCancel(context.Background())
	conn.DialFunc = dialWhile(open, dialer)
	config.BeforeClose = dropIfBroken
	servers := watchServers(&conn.Config)
	pool, err := pgxpool.NewWithConfig(open, config)
	if err != nil {
		hangUp()
		return nil, err
	}
	name := servers.String()
	return backend.Wrap(&db{
		servers: servers,
		pool:    pool,
		hangUp:  hangUp,
		callers: newQueue(int(config.MaxConns), "a free connection to "+name, errNoConnection),
		writers: newQueue(1, "this program's other write to "+name, errOwnWrite),
	}), nil
}

type db struct {
	*servers
	pool    *pgxpool.Pool
	hangUp  func() // closes every socket
	callers *queue // for the pool's connections
	writers *queue // so that those who wait to write hold no connection
}

func (d *db) Close() error {
	defer d.hangUp()
	closed := make(chan struct{})
	go func() {
		d.pool.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeTimeout):
	}
	return nil
}

func (d *db) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	return d.read(ctx, func(t *tx) error { return read(t) })
}

func (d *db) read(ctx context.Context, read func(*tx) error) error {
	return d.orNoStore(d.withSession(ctx, func(s *session) error {
		s.reading, s.unbegun = true, true
		return read(&tx{s, backend.Current})
	}, d.callers))
}

func (d *db) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	lock := func(s *session) error { return s.script(lockState, endTurns) }
	return d.orNoStore(d.write(ctx, writeLock{take: lock}, func(t *tx) error { return write(t) }))
}

func (d *db) write(ctx context.Context, lock writeLock, write func(*tx) error) error {
	err := d.withSession(ctx, func(s *session) error {
		if err := s.beginWrite(lock); err != nil {
			return err
		}
		if err := write(&tx{s, backend.Current}); err != nil {
			return err
		}
		return s.commit()
	}, d.writers, d.callers)
	if serverError(err).Code == readOnly {
		return fmt.Errorf("%s is a standby, or is set to be read-only: write to the primary, which target_session_attrs=read-write picks among several hosts: %w", d, err)
	}
	return err
}

// Scrub does nothing: only the server's operator can remove what it keeps.
func (*db) Scrub(context.Context, backend.Effort) error { return nil }

// orNoStore recognises the errors that mean that there is no store.
func (d *db) orNoStore(err error) error {
	e := serverError(err)
	noTable := e.Code == undefinedTable && strings.Contains(e.Message, "alknet_state")
	if noTable || e.Code == undefinedDatabase {
		return fmt.Errorf("%w: %s: %s", backend.ErrNoStore, d.String(), e.Message)
	}
	return err
}

// The SQLSTATE codes that call for more than their message.
const (
	readOnly              = "25006"
	idleTimeout           = "25P03"
	undefinedDatabase     = "3D000"
	undefinedSchema       = "3F000"
	insufficientPrivilege = "42501"
	undefinedTable        = "42P01"
	tooManyConnections    = "53300"
	lockNotAvailable      = "55P03"
)

// serverError returns what the server said in err, or the zero value.
func serverError(err error) pgconn.PgError {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return *e
	}
	return pgconn.PgError{}
}
