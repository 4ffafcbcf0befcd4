// Package postgres keeps a credential store in a PostgreSQL database, which many
// nodes can share. The server sees only names and ciphertext.
//
// The store is a few tables whose names start with alknet_. Like any tables, they are
// looked for along the whole search path, and are made in its first schema if they are
// not found. A role that may SELECT from them can read the store.
//
// The backend leaves nothing in a session once a transaction has ended, so it works
// through a pooler such as PgBouncer in transaction mode.
//
// PostgreSQL keeps replaced rows, and so old ciphertext, in its table files until
// VACUUM FULL is run. It also keeps them in its WAL, replicas and backups until those
// expire.
package postgres

import (
	"context"
	"fmt"
	"strings"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

// Open returns the backend for a location, which is a postgres:// URL or libpq's
// keyword=value form. It does not connect until the backend is first used. As in libpq,
// the PG* variables and the password file fill in what the location leaves out.
//
// Closing the backend makes the calls in progress fail, and never waits for the server.
func Open(location string) (*credstore.Backend, error) {
	config, err := parseLocation(location)
	if err != nil {
		return nil, err
	}
	params := config.ConnConfig.RuntimeParams
	dialer, err := takeLibpqSettings(params)
	if err != nil {
		return nil, err
	}
	params["client_encoding"] = "UTF8"
	pool, err := connection.NewPool(config, dialer)
	if err != nil {
		return nil, err
	}
	return backend.Wrap(&db{pool}), nil
}

// db implements backend.DB.
type db struct{ pool *connection.Pool }

func (d *db) String() string { return d.pool.String() }

func (d *db) Location() string { return d.pool.Location() }

func (d *db) Close() error { return d.pool.Close() }

func (d *db) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	return d.read(ctx, func(t *tx) error { return read(t) })
}

func (d *db) read(ctx context.Context, read func(*tx) error) error {
	err := d.pool.Read(ctx, func(s *connection.Session) error { return read(newTx(s)) })
	return d.orNoStore(err)
}

func (d *db) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	err := d.pool.Write(ctx, func(s *connection.Session) error { return write(newTx(s)) })
	return d.orNoStore(err)
}

// Scrub does nothing, because only the server's operator can remove the old rows that
// the server keeps.
func (*db) Scrub(context.Context, backend.Effort) error { return nil }

// orNoStore turns the server's error for a missing database or state table into
// backend.ErrNoStore. It returns any other error unchanged.
func (d *db) orNoStore(err error) error {
	e := connection.ServerError(err)
	noTable := e.Code == connection.UndefinedTable && strings.Contains(e.Message, "alknet_state")
	if noTable || e.Code == connection.UndefinedDatabase {
		return fmt.Errorf("%w: %s: %s", backend.ErrNoStore, d, e.Message)
	}
	return err
}
