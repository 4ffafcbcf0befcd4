package sqlite

import (
	"context"
	"database/sql"

	"github.com/alknet/vault/credstore/internal/backend"
)

const getQuery = `SELECT s.body, s.tag, r.id, r.generation, r.key_version, r.tag, r.envelope
	FROM alknet_state s, alknet_records r WHERE r.name = ?`

// Get tries one prepared statement, since SQLite spends most of a short read on
// parsing. ReadTx deals with all that is unusual: no record, no store, a lock or
// a read-only file.
func (d *db) Get(ctx context.Context, name string) (state backend.State, record *backend.Record, err error) {
	if d.isUsual() {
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

// isUsual reports whether the file exists and may be written.
func (d *db) isUsual() bool {
	creating.RLock()
	defer creating.RUnlock()
	return access(d.path) == nil
}

// scanGet never waits, so it takes no context, which would cost a goroutine.
func (d *db) scanGet(name string, state *backend.State, r *backend.Record) error {
	statement, err := d.preparedGet()
	if err != nil {
		return err
	}
	return statement.QueryRow(name).Scan(&state.Body, &state.Tag, &r.ID, &r.Generation, &r.Version, &r.Tag, &r.Envelope)
}

// preparedGet returns a statement that lasts until the pool is closed.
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
