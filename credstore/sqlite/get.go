package sqlite

import (
	"context"
	"database/sql"

	"github.com/alknet/vault/credstore/internal/backend"
)

const getQuery = `SELECT s.body, s.tag, r.id, r.generation, r.key_version, r.tag, r.envelope
	FROM alknet_state s, alknet_records r WHERE r.name = ?`

// Get first tries a single prepared statement, because SQLite spends most of a short
// read on parsing SQL. If that fails for any reason, it reads again in an ordinary
// transaction, which deals with a missing record, a missing store, a lock and a
// read-only file.
func (d *db) Get(ctx context.Context, name string) (state backend.State, record *backend.Record, err error) {
	if d.isWritable() {
		r := backend.Record{Name: name}
		if d.scanGet(name, &state, &r) == nil {
			return state, &r, ctx.Err()
		}
	}
	err = d.ReadTx(ctx, func(r backend.Reader) (err error) {
		if state, err = r.State(); err != nil {
			return err
		}
		records, err := r.Lookup([]string{name})
		if len(records) > 0 {
			record = &records[0]
		}
		return err
	})
	return state, record, err
}

// isWritable reports whether the file exists and may be written.
func (d *db) isWritable() bool {
	creating.RLock()
	defer creating.RUnlock()
	return access(d.path) == nil
}

// scanGet runs the prepared statement. It never waits for a lock, so it needs no
// context; one that can be cancelled would cost a goroutine for each call.
func (d *db) scanGet(name string, state *backend.State, r *backend.Record) error {
	statement, err := d.preparedGet()
	if err != nil {
		return err
	}
	return statement.QueryRow(name).Scan(&state.Body, &state.Tag, &r.ID, &r.Generation, &r.Version, &r.Tag, &r.Envelope)
}

// preparedGet returns the statement for Get, and prepares it if this is its first use.
// The statement lasts until the pool is closed.
func (d *db) preparedGet() (*sql.Stmt, error) {
	if statement := d.get.Load(); statement != nil {
		return statement, nil
	}
	statement, err := d.pool.Prepare(getQuery)
	if err != nil {
		return nil, err
	}
	if !d.get.CompareAndSwap(nil, statement) {
		_ = statement.Close() // another call was first
	}
	return d.get.Load(), nil
}
