package postgres

import (
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

func (t *tx) tableName() string { return string(t.table) }

func (t *tx) Names(prefix string) ([]string, error) {
	return connection.Collect(t.Session, pgx.RowTo[string], `SELECT DISTINCT name FROM `+t.tableName()+` WHERE starts_with(name, $1) ORDER BY name`, prefix)
}

const (
	stubColumns   = `id, name, generation, key_version, tag`
	recordColumns = stubColumns + `, envelope`
)

func scanRecord(row pgx.CollectableRow) (r backend.Record, err error) {
	err = row.Scan(&r.ID, &r.Name, &r.Generation, &r.Version, &r.Tag, &r.Envelope)
	return r, err
}

func (t *tx) Lookup(names []string) ([]backend.Record, error) { return t.lookup(recordColumns, names) }

func (t *tx) Between(first, end string) ([]backend.Record, error) {
	query := `SELECT ` + recordColumns + ` FROM ` + t.tableName() + ` WHERE name >= $1 AND name < $2 ORDER BY name LIMIT $3`
	return connection.Collect(t.Session, scanRecord, query, first, end, int64(backend.PageRows))
}

func (t *tx) Stubs(names []string) ([]backend.Record, error) {
	return t.lookup(stubColumns+`, NULL::bytea`, names)
}

func (t *tx) Load(ids []int64) ([]backend.Record, error) {
	return collectAny(t, scanRecord, `SELECT `+recordColumns+` FROM `+t.tableName()+` WHERE id = ANY ($1)`, ids)
}

// lookup returns the given columns of the records with these names. It leaves out names
// that are not valid text, which no record has and which the server would refuse.
func (t *tx) lookup(columns string, names []string) (records []backend.Record, err error) {
	names = slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !backend.IsText(name) })
	// If this is the read's last call, the COMMIT must wait for the last batch.
	isLast, left := t.UndoLast(), len(names)
	for batch := range batches(names, func(name *string) int { return len(*name) }) {
		if err := t.checkNames(batch); err != nil {
			return nil, err
		}
		left -= len(batch)
		if isLast && left == 0 {
			t.Last()
		}
		found, err := connection.Collect(t.Session, scanRecord, `SELECT `+columns+` FROM `+t.tableName()+` WHERE name = ANY ($1)`, batch)
		if err != nil {
			return nil, err
		}
		records = append(records, found...)
	}
	return records, nil
}

func (t *tx) Records(after int64, except *backend.Key, limit int) ([]backend.Record, error) {
	var generation, version *int64
	if except != nil {
		generation, version = &except.Generation, &except.Version
	}
	// The keys are compared as arrays so that the planner cannot guess how many rows
	// will match. If it expected only a few, it would sort the whole table for every
	// page.
	query := `SELECT ` + recordColumns + ` FROM (
		SELECT *, sum(octet_length(envelope)) OVER (ORDER BY id) - octet_length(envelope) AS before FROM (
			SELECT * FROM ` + t.tableName() + `
			WHERE id > $1 AND ARRAY[generation, key_version] IS DISTINCT FROM ARRAY[$2::bigint, $3::bigint]
			ORDER BY id LIMIT $4
		) page
	) sized WHERE before < $5 ORDER BY id`
	return connection.Collect(t.Session, scanRecord, query, after, generation, version, int64(limit), int64(backend.PageBytes))
}

func (t *tx) LastID() (id int64, err error) {
	err = t.Scan([]any{&id}, `SELECT coalesce(max(id), $1) FROM `+t.tableName(), int64(backend.Start))
	return id, err
}

func (t *tx) Counts() (map[backend.Key]int, error) {
	counts := map[backend.Key]int{}
	_, err := connection.Collect(t.Session, func(row pgx.CollectableRow) (key backend.Key, err error) {
		var n int
		err = row.Scan(&key.Generation, &key.Version, &n)
		counts[key] = n
		return key, err
	}, `SELECT generation, key_version, count(*) FROM `+t.tableName()+` GROUP BY 1, 2`)
	if connection.ServerError(err).Code == connection.InsufficientPrivilege {
		err = fmt.Errorf("%w for table %s", backend.ErrDenied, t.table)
	}
	return counts, err
}

func (t *tx) Put(records []backend.Record) error {
	query := `INSERT INTO ` + t.tableName() + ` (generation, key_version, tag, envelope, name)
		SELECT generation, key_version, tag, ` + wholeEnvelope + `, name
		FROM unnest($1, $2, $3, $4, $6) AS s (generation, key_version, tag, envelope, name)`
	if t.table == backend.Current {
		query += ` ON CONFLICT (name) DO UPDATE SET generation = excluded.generation, key_version = excluded.key_version,
			tag = excluded.tag, envelope = excluded.envelope`
	}
	for batch := range batches(records, recordSize) {
		names := column(batch, func(r *backend.Record) string { return r.Name })
		if err := t.checkNames(names); err != nil {
			return err
		}
		if _, err := t.sendRecords(query, batch, names); err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) Remove(ids []int64) error {
	for batch := range batches(ids, numberSize) {
		if _, err := t.Exec(`DELETE FROM `+t.tableName()+` WHERE id = ANY ($1)`, batch); err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) Swap(swaps []backend.Swap) (swapped int, err error) {
	// The condition with "= ANY" is redundant, but it makes the planner use the index
	// and not scan the table.
	query := `UPDATE ` + t.tableName() + ` r
		SET generation = s.generation, key_version = s.key_version, tag = s.tag, envelope = ` + wholeEnvelope + `
		FROM unnest($1, $2, $3, $4, $6, $7) AS s (generation, key_version, tag, envelope, id, old_tag)
		WHERE r.id = ANY ($6) AND r.id = s.id AND r.tag = s.old_tag`
	for batch := range batches(swaps, func(s *backend.Swap) int { return recordSize(&s.Record) }) {
		n, err := t.sendRecords(query,
			column(batch, func(s *backend.Swap) backend.Record { return s.Record }),
			column(batch, func(s *backend.Swap) int64 { return s.ID }),
			column(batch, func(s *backend.Swap) []byte { return s.OldTag }))
		if err != nil {
			return 0, err
		}
		swapped += n
	}
	return swapped, nil
}
