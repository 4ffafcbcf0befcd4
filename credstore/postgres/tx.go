package postgres

import (
	"context"
	"errors"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/internal/backend"
)

type tx struct {
	ctx context.Context
	tx  pgx.Tx
}

func (t *tx) exec(query string, args ...any) error {
	_, err := t.tx.Exec(t.ctx, query, args...)
	return err
}

// collect runs a query, which is planned anew each time: the table may have
// grown a thousandfold since a cached plan was made.
func collect[T any](t *tx, scan pgx.RowToFunc[T], query string, args ...any) ([]T, error) {
	rows, err := t.tx.Query(t.ctx, query, append([]any{pgx.QueryExecModeCacheDescribe}, args...)...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, scan)
}

// column returns one field of each item, for unnest.
func column[T, F any](items []T, field func(*T) F) []F {
	values := make([]F, len(items))
	for i := range items {
		values[i] = field(&items[i])
	}
	return values
}

// bytea keeps the driver from sending a nil slice as NULL.
func bytea(b []byte) []byte { return append([]byte{}, b...) }

func (t *tx) State() (s backend.State, err error) {
	err = t.tx.QueryRow(t.ctx, `SELECT body, tag FROM alknet_state`).Scan(&s.Body, &s.Tag)
	if errors.Is(err, pgx.ErrNoRows) {
		err = nil
	}
	return s, err
}

func (t *tx) PutState(s backend.State) error {
	return t.exec(`INSERT INTO alknet_state VALUES (1, $1, $2) ON CONFLICT (id) DO UPDATE SET body = $1, tag = $2`, s.Body, s.Tag)
}

func (t *tx) Names(prefix string) ([]string, error) {
	return collect(t, pgx.RowTo[string], `SELECT name FROM alknet_records WHERE starts_with(name, $1) ORDER BY name`, prefix)
}

const recordColumns = `id, name, generation, key_version, tag, envelope`

func scanRecord(row pgx.CollectableRow) (r backend.Record, err error) {
	err = row.Scan(&r.ID, &r.Name, &r.Generation, &r.Version, &r.Tag, &r.Envelope)
	return r, err
}

func (t *tx) Lookup(names []string) ([]backend.Record, error) {
	return collect(t, scanRecord, `SELECT `+recordColumns+` FROM alknet_records WHERE name = ANY ($1)`, names)
}

func (t *tx) Records(after int64, except *backend.Key, limit int) ([]backend.Record, error) {
	var generation, version *int64
	if except != nil {
		generation, version = &except.Generation, &except.Version
	}
	// The key test is written so that the planner cannot expect few rows from
	// it, and so sort the whole table for every page.
	const query = `SELECT ` + recordColumns + ` FROM (
		SELECT *, sum(octet_length(envelope)) OVER (ORDER BY id) - octet_length(envelope) AS before FROM (
			SELECT * FROM alknet_records
			WHERE id > $1 AND ARRAY[generation, key_version] IS DISTINCT FROM ARRAY[$2::bigint, $3::bigint]
			ORDER BY id LIMIT $4
		) page
	) sized WHERE before < $5 ORDER BY id`
	return collect(t, scanRecord, query, after, generation, version, limit, backend.PageBytes)
}

func (t *tx) Counts() (map[backend.Key]int, error) {
	counts := map[backend.Key]int{}
	_, err := collect(t, func(row pgx.CollectableRow) (key backend.Key, err error) {
		var n int
		err = row.Scan(&key.Generation, &key.Version, &n)
		counts[key] = n
		return key, err
	}, `SELECT generation, key_version, count(*) FROM alknet_records GROUP BY 1, 2`)
	return counts, err
}

// contents returns the columns that Put and Swap both write.
func contents(records []backend.Record) []any {
	return []any{
		column(records, func(r *backend.Record) int64 { return r.Generation }),
		column(records, func(r *backend.Record) int64 { return r.Version }),
		column(records, func(r *backend.Record) []byte { return bytea(r.Tag) }),
		column(records, func(r *backend.Record) []byte { return bytea(r.Envelope) }),
	}
}

func (t *tx) Put(records []backend.Record) error {
	const query = `INSERT INTO alknet_records (generation, key_version, tag, envelope, name)
		SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::bytea[], $4::bytea[], $5::text[])
		ON CONFLICT (name) DO UPDATE SET generation = excluded.generation, key_version = excluded.key_version,
			tag = excluded.tag, envelope = excluded.envelope`
	return t.exec(query, append(contents(records), column(records, func(r *backend.Record) string { return r.Name }))...)
}

func (t *tx) Delete(name string) (bool, error) {
	if !utf8.ValidString(name) || strings.Contains(name, "\x00") {
		return false, nil // the server holds no such text, and would refuse it
	}
	result, err := t.tx.Exec(t.ctx, `DELETE FROM alknet_records WHERE name = $1`, name)
	return result.RowsAffected() > 0, err
}

func (t *tx) Swap(swaps []backend.Swap) (int, error) {
	// "= ANY" steers the planner to the index instead of a scan of the table.
	const query = `UPDATE alknet_records r
		SET generation = s.generation, key_version = s.key_version, tag = s.tag, envelope = s.envelope
		FROM unnest($1::bigint[], $2::bigint[], $3::bytea[], $4::bytea[], $5::bigint[], $6::bytea[])
			AS s (generation, key_version, tag, envelope, id, old_tag)
		WHERE r.id = ANY ($5) AND r.id = s.id AND r.tag = s.old_tag`
	args := append([]any{pgx.QueryExecModeCacheDescribe}, contents(column(swaps, func(s *backend.Swap) backend.Record { return s.Record }))...)
	result, err := t.tx.Exec(t.ctx, query, append(args,
		column(swaps, func(s *backend.Swap) int64 { return s.ID }),
		column(swaps, func(s *backend.Swap) []byte { return s.OldTag }))...)
	return int(result.RowsAffected()), err
}

func (t *tx) Audit(after int64) ([]backend.Entry, error) {
	return collect(t, pgx.RowToStructByPos[backend.Entry],
		`SELECT seq, body, hash FROM alknet_audit WHERE seq > $1 ORDER BY seq LIMIT $2`, after, backend.PageRows)
}

func (t *tx) Append(entries []backend.Entry) error {
	return t.exec(`INSERT INTO alknet_audit SELECT * FROM unnest($1::bigint[], $2::bytea[], $3::bytea[])`,
		column(entries, func(e *backend.Entry) int64 { return e.Seq }),
		column(entries, func(e *backend.Entry) []byte { return bytea(e.Body) }),
		column(entries, func(e *backend.Entry) []byte { return bytea(e.Hash) }))
}

func (t *tx) ClearAudit() error { return t.exec(`DELETE FROM alknet_audit`) }
