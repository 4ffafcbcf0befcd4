package sqlite

import (
	"database/sql"
	"errors"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A table reads and writes the current values, or the earlier ones, within a
// transaction.
type table struct {
	t    *tx
	name string
}

func (t *tx) Read(which backend.Table) backend.TableReader  { return table{t, string(which)} }
func (t *tx) Write(which backend.Table) backend.TableWriter { return table{t, string(which)} }

func (s table) Names(prefix string) ([]string, error) {
	where, args := ``, []any(nil)
	if prefix != "" {
		// No UTF-8 text has the byte 0xff, so this range is exactly the names with the prefix.
		where, args = ` WHERE name >= ? AND name < ?`, []any{prefix, prefix + "\xff"}
	}
	return column[string](s.t, `SELECT DISTINCT name FROM `+s.name+where+` ORDER BY name`, args...)
}

func (s table) selecting(envelope string) string {
	return `SELECT id, name, generation, key_version, tag, ` + envelope + ` FROM ` + s.name
}

func recordFields(r *backend.Record) []any {
	return []any{&r.ID, &r.Name, &r.Generation, &r.Version, &r.Tag, &r.Envelope}
}

func (s table) Lookup(names []string) ([]backend.Record, error) {
	return find(s, "envelope", "name", names)
}

func (s table) Between(first, end string) ([]backend.Record, error) {
	return s.page(backend.PageRows, ` WHERE name >= ? AND name < ? ORDER BY name`, first, end)
}

func (s table) Stubs(names []string) ([]backend.Record, error) { return find(s, "NULL", "name", names) }

func (s table) Load(ids []int64) ([]backend.Record, error) { return find(s, "envelope", "id", ids) }

// find returns the records that have one of the values in the column by. The argument
// envelope is the SQL for their envelopes, which is "NULL" to leave those out.
func find[T string | int64](s table, envelope, by string, values []T) (records []backend.Record, err error) {
	var r backend.Record
	fields := recordFields(&r)
	err = eachOf(s.t, s.selecting(envelope)+` WHERE `+by, values, func(rows *sql.Rows) error {
		err := rows.Scan(fields...)
		records = append(records, r)
		return err
	})
	return records, err
}

func (s table) Records(after int64, except *backend.Key, limit int) ([]backend.Record, error) {
	where, args := ` WHERE id > ?`, []any{after}
	if except != nil {
		where += ` AND (generation <> ? OR key_version <> ?)`
		args = append(args, except.Generation, except.Version)
	}
	return s.page(limit, where+` ORDER BY id`, args...)
}

// page returns the first records that the clauses select: up to limit of them, and none
// after the one with which their envelopes reach backend.PageBytes.
func (s table) page(limit int, clauses string, args ...any) (page []backend.Record, err error) {
	var r backend.Record
	fields, size := recordFields(&r), 0
	err = s.t.each(func(rows *sql.Rows) (bool, error) {
		err := rows.Scan(fields...)
		page = append(page, r)
		size += len(r.Envelope)
		return len(page) < limit && size < backend.PageBytes, err
	}, s.selecting("envelope")+clauses, args...)
	return page, err
}

func (s table) LastID() (id int64, err error) {
	err = s.t.conn.QueryRowContext(s.t.ctx, `SELECT coalesce(max(id), ?) FROM `+s.name, int64(backend.Start)).Scan(&id)
	return id, err
}

// Counts avoids a GROUP BY over the whole table, which would sort every row. Most
// records are under the same key as the last one. So it groups only the others, and
// gets the number under that key by subtraction.
func (s table) Counts() (map[backend.Key]int, error) {
	var usual backend.Key
	var rest int
	last := `SELECT generation, key_version, (SELECT count(*) FROM ` + s.name + `) FROM ` + s.name + ` ORDER BY id DESC LIMIT 1`
	err := s.t.conn.QueryRowContext(s.t.ctx, last).Scan(&usual.Generation, &usual.Version, &rest)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	counts := map[backend.Key]int{}
	err = s.t.each(func(rows *sql.Rows) (bool, error) {
		var key backend.Key
		var n int
		err := rows.Scan(&key.Generation, &key.Version, &n)
		counts[key] = n
		rest -= n
		return true, err
	}, `SELECT generation, key_version, count(*) FROM `+s.name+` WHERE generation <> ? OR key_version <> ? GROUP BY 1, 2`,
		usual.Generation, usual.Version)
	counts[usual] = rest
	return counts, err
}

func (s table) Put(records []backend.Record) error {
	query := `INSERT INTO ` + s.name + ` (name, generation, key_version, tag, envelope) VALUES (?, ?, ?, ?, ?)`
	if s.name == string(backend.Current) {
		query += ` ON CONFLICT (name) DO UPDATE SET generation = excluded.generation, key_version = excluded.key_version,
			tag = excluded.tag, envelope = excluded.envelope`
	}
	return repeat(s.t, query, records, func(statement *sql.Stmt, r *backend.Record) error {
		_, err := statement.ExecContext(s.t.ctx, r.Name, r.Generation, r.Version, backend.NotNull(r.Tag), string(r.Envelope))
		return err
	})
}

func (s table) Remove(ids []int64) error {
	return repeat(s.t, `DELETE FROM `+s.name+` WHERE id = ?`, ids, func(statement *sql.Stmt, id *int64) error {
		_, err := statement.ExecContext(s.t.ctx, *id)
		return err
	})
}

func (s table) Swap(swaps []backend.Swap) (swapped int, err error) {
	query := `UPDATE ` + s.name + ` SET generation = ?, key_version = ?, tag = ?, envelope = ? WHERE id = ? AND tag = ?`
	err = repeat(s.t, query, swaps, func(statement *sql.Stmt, r *backend.Swap) error {
		result, err := statement.ExecContext(s.t.ctx, r.Generation, r.Version, r.Tag, string(r.Envelope), r.ID, r.OldTag)
		if err != nil {
			return err
		}
		n, err := result.RowsAffected()
		swapped += int(n)
		return err
	})
	return swapped, err
}
