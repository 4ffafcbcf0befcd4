// Package postgres keeps a credential store in a PostgreSQL database, which
// many nodes can share. The server sees names and ciphertext only.
//
// The store is three tables whose names start with alknet_, in the first schema
// of the search path. A role that may SELECT from them can read the store.
//
// PostgreSQL keeps replaced rows, and so old ciphertext, in its table files
// until VACUUM FULL, and in its WAL, replicas and backups until those expire.
package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

const schema = `
CREATE TABLE alknet_state (
	id   integer PRIMARY KEY CHECK (id = 1),
	body bytea NOT NULL,
	tag  bytea NOT NULL
);
CREATE TABLE alknet_records (
	id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
	name        text COLLATE "C" NOT NULL UNIQUE,
	generation  bigint NOT NULL,
	key_version bigint NOT NULL,
	tag         bytea NOT NULL,
	envelope    bytea NOT NULL
);
CREATE TABLE alknet_audit (
	seq  bigint PRIMARY KEY,
	body bytea NOT NULL,
	hash bytea NOT NULL
)`

const (
	beginRead = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	// A writer must see what the one before it committed while it waited, and
	// must not report a commit that the server has yet to flush.
	beginWrite = `BEGIN ISOLATION LEVEL READ COMMITTED;
		SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'`
	lockState = `SELECT FROM alknet_state FOR UPDATE`
	// Creators have no row to lock yet. The number is "alknet" in ASCII.
	lockCreation = `SELECT pg_advisory_xact_lock(x'616c6b6e6574'::bigint)`
)

// ErrInvalidURL means that a connection URL cannot be read. It does not quote
// the URL, which may hold a password.
var ErrInvalidURL = errors.New("invalid PostgreSQL URL: check its form, and percent-encode any @, / or ? in a password")

// Open returns the backend for a postgres:// URL, and connects when it is first
// used. As in libpq, PG* variables and the password file fill in what it omits.
func Open(connURL string) (*credstore.Backend, error) {
	// A stray @ means that part of a password would pass for a host or database
	// name, and errors show those.
	_, rest, _ := strings.Cut(connURL, "://")
	if at := strings.LastIndex(rest, "@"); at >= 0 && strings.ContainsAny(rest[:at], "@/?#") {
		return nil, ErrInvalidURL
	}
	config, err := pgxpool.ParseConfig(connURL)
	if err != nil {
		return nil, ErrInvalidURL
	}
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = 10 * time.Second
	}
	conn.RuntimeParams["client_encoding"] = "UTF8"
	pool, err := pgxpool.NewWithConfig(context.Background(), config)
	if err != nil {
		return nil, err
	}
	name := url.URL{Scheme: "postgres", User: url.User(conn.User), Host: net.JoinHostPort(conn.Host, strconv.Itoa(int(conn.Port))), Path: conn.Database}
	return backend.Wrap(&db{name.String(), pool}), nil
}

type db struct {
	name string
	pool *pgxpool.Pool
}

func (d *db) String() string { return d.name }

func (d *db) Close() error {
	d.pool.Close()
	return nil
}

func (d *db) View(ctx context.Context, read func(backend.Reader) error) error {
	return d.run(ctx, beginRead, func(t *tx) error { return read(t) })
}

func (d *db) Update(ctx context.Context, write func(backend.Writer) error) error {
	return d.run(ctx, beginWrite+";"+lockState, func(t *tx) error { return write(t) })
}

func (d *db) Create(ctx context.Context, write func(backend.Writer, bool) error) error {
	return d.run(ctx, beginWrite+";"+lockCreation, func(t *tx) error {
		const probe = `SELECT NOT EXISTS (SELECT FROM pg_tables WHERE tablename = 'alknet_state' AND schemaname = ANY (current_schemas(false)))`
		var fresh bool
		if err := t.tx.QueryRow(ctx, probe).Scan(&fresh); err != nil {
			return err
		}
		prepare := lockState
		if fresh {
			prepare = schema
		}
		if err := t.exec(prepare); err != nil {
			return err
		}
		return write(t, fresh)
	})
}

// Scrub does nothing: only the server's operator can remove what it keeps.
func (*db) Scrub(context.Context, bool) error { return nil }

func (d *db) run(ctx context.Context, begin string, work func(*tx) error) error {
	err := pgx.BeginTxFunc(ctx, d.pool, pgx.TxOptions{BeginQuery: begin}, func(t pgx.Tx) error { return work(&tx{ctx, t}) })
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		const undefinedTable, undefinedDatabase = "42P01", "3D000"
		if e.Code == undefinedTable && strings.Contains(e.Message, "alknet_state") || e.Code == undefinedDatabase {
			return fmt.Errorf("%w: %s: %s", backend.ErrNoStore, d.name, e.Message)
		}
	}
	return err
}
