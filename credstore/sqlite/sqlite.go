// Package sqlite keeps a credential store in one SQLite file, with no cgo.
//
// The file is in WAL mode, and every commit is synced to the disk. Processes on one
// machine can share it, but it is not safe on a network file system. A program must
// not open the file itself while the backend is in use: on Unix, closing any
// descriptor of a file drops all of the process's locks on it.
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

// settings apply to every connection in the pool, whatever defaults SQLite was built
// with. They keep SQLite from creating the file, make each commit reach the disk (on
// macOS that takes fullfsync), and make SQLite zero the rows that it deletes.
const settings = "mode=rw&_pragma=synchronous(FULL)&_pragma=fullfsync(1)&_pragma=secure_delete(1)"

// Open returns the backend for the file at path. It neither opens nor makes the file.
// credstore.Create and credstore.Restore make it, and any missing folders, so that
// only their owner can use them.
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

// db implements backend.DB.
type db struct {
	path    string
	pool    *sql.DB
	get     atomic.Pointer[sql.Stmt] // getQuery, once it has been prepared
	waiting atomic.Int32             // how many calls are waiting for a lock
}

func (d *db) String() string { return d.path }

func (d *db) Location() string { return d.files().main }

func (d *db) Close() error { return d.pool.Close() }

func (d *db) ReadTx(ctx context.Context, read func(backend.Reader) error) error {
	if denied(d.path) {
		return d.readWithoutWriting(ctx, read)
	}
	t, err := d.begin(ctx, d.pool, "BEGIN")
	switch errorCode(err) {
	case sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR:
		return d.readUnlocked(ctx, read, d.explain(err))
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
		// The change has been written to the WAL, so it may still take effect after a
		// crash.
		return fmt.Errorf("%w: %s could not be synced: %w", backend.ErrOutcomeUnknown, d.path, err)
	}
	return d.explain(err)
}

func (d *db) noStore() error { return fmt.Errorf("%w: %s", backend.ErrNoStore, d.path) }

// begin starts a transaction with statement, and waits if the database is locked. It
// also looks for the store's tables, which fixes the snapshot that a read will see.
func (d *db) begin(ctx context.Context, pool *sql.DB, statement string) (t *tx, err error) {
	if err := d.checkExists(); err != nil {
		return nil, err
	}
	err = d.retry(ctx, func() error {
		conn, err := pool.Conn(ctx)
		if err != nil {
			return err
		}
		// Statements run without the caller's cancellation, which would cost the
		// driver a goroutine for each one.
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
