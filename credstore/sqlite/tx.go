package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore/internal/backend"
)

type tx struct {
	ctx                 context.Context
	conn                *sql.Conn
	hasTables, hasStore bool
}

// end rolls back whatever was not committed, and releases the connection.
func (t *tx) end() {
	_ = t.exec("ROLLBACK") // it fails only if no transaction is open
	_ = t.conn.Close()
}

func (t *tx) exec(query string, args ...any) error {
	_, err := t.conn.ExecContext(t.ctx, query, args...)
	return err
}

// each calls scan for the rows of a query until it returns false.
func (t *tx) each(scan func(*sql.Rows) (more bool, err error), query string, args ...any) error {
	rows, err := t.conn.QueryContext(t.ctx, query, args...)
	if err != nil {
		return err
	}
	defer func() { _ = rows.Close() }()
	for rows.Next() {
		if more, err := scan(rows); err != nil || !more {
			return err
		}
	}
	return rows.Err()
}

// repeat prepares a statement once and runs it for each item.
func repeat[T any](t *tx, query string, items []T, run func(*sql.Stmt, *T) error) error {
	statement, err := t.conn.PrepareContext(t.ctx, query)
	if err != nil {
		return err
	}
	defer func() { _ = statement.Close() }()
	for i := range items {
		if err := run(statement, &items[i]); err != nil {
			return err
		}
	}
	return nil
}

// blob keeps the driver from binding a nil slice as NULL.
func blob(b []byte) []byte {
	if b == nil {
		return []byte{}
	}
	return b
}

func (t *tx) State() (s backend.State, err error) {
	err = t.conn.QueryRowContext(t.ctx, `SELECT body, tag FROM alknet_state`).Scan(&s.Body, &s.Tag)
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	return s, err
}

func (t *tx) PutState(s backend.State) error {
	return t.exec(`REPLACE INTO alknet_state VALUES (1, ?, ?)`, string(s.Body), s.Tag)
}

func (t *tx) Names(prefix string) (names []string, err error) {
	query, args := `SELECT name FROM alknet_records ORDER BY name`, []any(nil)
	if prefix != "" { // no UTF-8 text has the byte 0xff
		query, args = `SELECT name FROM alknet_records WHERE name >= ? AND name < ? ORDER BY name`, []any{prefix, prefix + "\xff"}
	}
	err = t.each(func(rows *sql.Rows) (bool, error) {
		names = append(names, "")
		return true, rows.Scan(&names[len(names)-1])
	}, query, args...)
	return names, err
}

const selectRecords = `SELECT id, name, generation, key_version, tag, envelope FROM alknet_records `

func recordFields(r *backend.Record) []any {
	return []any{&r.ID, &r.Name, &r.Generation, &r.Version, &r.Tag, &r.Envelope}
}

func (t *tx) Lookup(names []string) (records []backend.Record, err error) {
	var r backend.Record
	fields := recordFields(&r)
	// One query for many names is several times faster than one for each.
	for chunk := range slices.Chunk(names, 200) {
		args := make([]any, len(chunk))
		for i, name := range chunk {
			args[i] = name
		}
		err := t.each(func(rows *sql.Rows) (bool, error) {
			err := rows.Scan(fields...)
			records = append(records, r)
			return true, err
		}, selectRecords+`WHERE name IN (?`+strings.Repeat(", ?", len(chunk)-1)+`)`, args...)
		if err != nil {
			return nil, err
		}
	}
	return records, nil
}

func (t *tx) Records(after int64, except *backend.Key, limit int) (page []backend.Record, err error) {
	query, args := selectRecords+`WHERE id > ? ORDER BY id`, []any{after}
	if except != nil {
		query = selectRecords + `WHERE id > ? AND (generation <> ? OR key_version <> ?) ORDER BY id`
		args = append(args, except.Generation, except.Version)
	}
	var r backend.Record
	fields, size := recordFields(&r), 0
	err = t.each(func(rows *sql.Rows) (bool, error) {
		err := rows.Scan(fields...)
		page, size = append(page, r), size+len(r.Envelope)
		return len(page) < limit && size < backend.PageBytes, err
	}, query, args...)
	return page, err
}

// Counts groups only the records whose key differs from the last record's. They
// are usually few, and GROUP BY sorts every row that it is given.
func (t *tx) Counts() (map[backend.Key]int, error) {
	var usual backend.Key
	var rest int
	const last = `SELECT generation, key_version, (SELECT count(*) FROM alknet_records) FROM alknet_records ORDER BY id DESC LIMIT 1`
	if err := t.conn.QueryRowContext(t.ctx, last).Scan(&usual.Generation, &usual.Version, &rest); errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	counts := map[backend.Key]int{}
	err := t.each(func(rows *sql.Rows) (bool, error) {
		var key backend.Key
		var n int
		err := rows.Scan(&key.Generation, &key.Version, &n)
		counts[key], rest = n, rest-n
		return true, err
	}, `SELECT generation, key_version, count(*) FROM alknet_records WHERE generation <> ? OR key_version <> ? GROUP BY 1, 2`,
		usual.Generation, usual.Version)
	counts[usual] = rest
	return counts, err
}

func (t *tx) Put(records []backend.Record) error {
	const query = `INSERT INTO alknet_records (name, generation, key_version, tag, envelope) VALUES (?, ?, ?, ?, ?)
		ON CONFLICT (name) DO UPDATE SET generation = excluded.generation, key_version = excluded.key_version,
			tag = excluded.tag, envelope = excluded.envelope`
	return repeat(t, query, records, func(s *sql.Stmt, r *backend.Record) error {
		_, err := s.ExecContext(t.ctx, r.Name, r.Generation, r.Version, blob(r.Tag), string(r.Envelope))
		return err
	})
}

func (t *tx) Delete(name string) (bool, error) {
	n, err := changed(t.conn.ExecContext(t.ctx, `DELETE FROM alknet_records WHERE name = ?`, name))
	return n > 0, err
}

func (t *tx) Swap(swaps []backend.Swap) (swapped int, err error) {
	const query = `UPDATE alknet_records SET generation = ?, key_version = ?, tag = ?, envelope = ? WHERE id = ? AND tag = ?`
	err = repeat(t, query, swaps, func(s *sql.Stmt, r *backend.Swap) error {
		n, err := changed(s.ExecContext(t.ctx, r.Generation, r.Version, r.Tag, string(r.Envelope), r.ID, r.OldTag))
		swapped += n
		return err
	})
	return swapped, err
}

func changed(result sql.Result, err error) (int, error) {
	if err != nil {
		return 0, err
	}
	n, err := result.RowsAffected()
	return int(n), err
}

func (t *tx) Audit(after int64) (page []backend.Entry, err error) {
	err = t.each(func(rows *sql.Rows) (bool, error) {
		var e backend.Entry
		err := rows.Scan(&e.Seq, &e.Body, &e.Hash)
		page = append(page, e)
		return len(page) < backend.PageRows, err
	}, `SELECT seq, body, hash FROM alknet_audit WHERE seq > ? ORDER BY seq`, after)
	return page, err
}

func (t *tx) Append(entries []backend.Entry) error {
	return repeat(t, `INSERT INTO alknet_audit VALUES (?, ?, ?)`, entries, func(s *sql.Stmt, e *backend.Entry) error {
		_, err := s.ExecContext(t.ctx, e.Seq, string(e.Body), blob(e.Hash))
		return err
	})
}

func (t *tx) ClearAudit() error { return t.exec(`DELETE FROM alknet_audit`) }
