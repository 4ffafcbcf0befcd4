// Package sqlite keeps a credential store in one SQLite file, with no cgo.
//
// The file is in WAL mode and every commit is synced. Processes on one machine
// can share it; a network file system cannot hold it safely. A program must not
// itself open the file while it is in use: on Unix, closing any descriptor of a
// file drops all the process's locks on it.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"
	"sync/atomic"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

// settings make each commit reach the disk, whatever SQLite was built to do.
const settings = "mode=rw&_pragma=synchronous(FULL)&_pragma=fullfsync(1)&_pragma=secure_delete(1)"

// Open returns the backend for a file. It touches nothing: the file and its
// folder are made, for the owner alone, by credstore.Create or credstore.Restore.
func Open(path string) (*credstore.Backend, error) {
	path, err := absolute(path)
	if err != nil {
		return nil, err
	}
	pool, err := connect(path, settings)
	if err != nil {
		return nil, err
	}
	return backend.Wrap(&db{path: path, pool: pool}), nil
}

func connect(path, query string) (*sql.DB, error) {
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: query}
	connector, err := sqlite.NewConnector(uri.String())
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(connector), nil
}

type db struct {
	path    string
	pool    *sql.DB
	get     atomic.Pointer[sql.Stmt] // getQuery, once it has been prepared
	waiting atomic.Int32             // calls that have found the file locked
}

func (d *db) String() string { return d.path }

func (d *db) Location() string { return d.files().main }

func (d *db) Close() error { return d.pool.Close() }

func (d *db) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	if denied(d.path) {
		return d.viewReadOnly(ctx, read)
	}
	t, err := d.begin(ctx, d.pool, "BEGIN")
	switch errorCode(err) {
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR:
		return d.viewUnlocked(ctx, read, d.explain(err))
	}
	if err != nil {
		return err
	}
	return d.read(t, read)
}

func (d *db) read(t *tx, read func(backend.Reader) error) error {
	defer t.end()
	if !t.hasStore {
		return d.noStore()
	}
	return d.explain(read(t))
}

func (d *db) WriteTx(ctx context.Context, write func(backend.Writer) error) error {
	return d.write(ctx, func(t *tx) error {
		if !t.hasStore {
			return d.noStore()
		}
		return write(t)
	})
}

func (d *db) write(ctx context.Context, write func(*tx) error) error {
	if err := d.checkWritable(); err != nil {
		return err
	}
	t, err := d.begin(ctx, d.pool, "BEGIN IMMEDIATE")
	if err != nil {
		return d.explain(err)
	}
	defer t.end()
	d.shareSideFiles()
	stop := wait.Meanwhile(ctx, d.heartbeat)
	defer stop()
	if err := write(t); err != nil {
		return d.explain(err)
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	err = t.exec("COMMIT")
	if e, ok := errors.AsType[*sqlite.Error](err); ok && e.Code() == sqlite3.SQLITE_IOERR_FSYNC {
		// The change is in the WAL, where recovery from a crash could find it.
		return fmt.Errorf("%w: %s could not be synced: %w", backend.ErrOutcomeUnknown, d.path, err)
	}
	return d.explain(err)
}

func (d *db) noStore() error { return fmt.Errorf("%w: %s", backend.ErrNoStore, d.path) }

// begin starts a transaction and takes its lock or snapshot.
func (d *db) begin(ctx context.Context, pool *sql.DB, statement string) (t *tx, err error) {
	if err := d.checkExists(); err != nil {
		return nil, err
	}
	err = d.retry(ctx, func() error {
		conn, err := pool.Conn(ctx)
		if err != nil {
			return err
		}
		// A cancellable context costs the driver a goroutine for each statement.
		t = newTx(context.WithoutCancel(ctx), conn)
		err = t.exec(statement)
		if err == nil {
			const probe = `SELECT count(*) > 0, count(*) FILTER (WHERE name = 'alknet_state') > 0 FROM sqlite_schema`
			err = conn.QueryRowContext(t.ctx, probe).Scan(&t.hasTables, &t.hasStore)
		}
		if err != nil {
			t.end()
		}
		return err
	})
	if errorCode(err) == sqlite3.SQLITE_IOERR {
		return nil, fmt.Errorf("%s: %w; the disk may be full", d.path, err)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", d.path, err)
	}
	return t, nil
}

// errorCode returns SQLite's primary result code, or 0 for other errors.
func errorCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}
