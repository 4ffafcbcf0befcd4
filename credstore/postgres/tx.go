package postgres

import (
	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A tx reads and writes the store's rows on one table, and those on none.
type tx struct {
	*session
	table backend.Table
}

func (t *tx) Read(table backend.Table) backend.TableReader  { return &tx{t.session, table} }
func (t *tx) Write(table backend.Table) backend.TableWriter { return &tx{t.session, table} }

// column returns one field of each item, for unnest.
func column[T, F any](items []T, field func(*T) F) []F {
	values := make([]F, len(items))
	for i := range items {
		values[i] = field(&items[i])
	}
	return values
}

func (t *tx) State() (state backend.State, err error) {
	err = t.scan([]any{&state.Body, &state.Tag}, `SELECT body, tag FROM alknet_state`)
	return state, err
}

func (t *tx) StateAndNames(prefix string) (state backend.State, names []string, err error) {
	const query = `SELECT body, tag, ARRAY(SELECT name FROM alknet_records WHERE starts_with(name, $1) ORDER BY name) FROM alknet_state`
	err = t.scan([]any{&state.Body, &state.Tag, &names}, query, prefix)
	return state, names, err
}

func (t *tx) Last() { t.ending = t.reading }

func (t *tx) IsStandby() bool { return t.standby }

func (t *tx) PutState(s backend.State) error {
	_, err := t.exec(`INSERT INTO alknet_state VALUES (1, $1, $2) ON CONFLICT (id) DO UPDATE SET body = $1, tag = $2`, s.Body, s.Tag)
	return err
}

func (t *tx) Audit(after int64) ([]backend.Entry, error) {
	return collect(t.session, pgx.RowToStructByPos[backend.Entry],
		`SELECT seq, body, hash FROM alknet_audit WHERE seq > $1 ORDER BY seq LIMIT $2`, after, int64(backend.PageRows))
}

func (t *tx) Append(entries []backend.Entry) error {
	for batch := range batches(entries, func(e *backend.Entry) int { return len(e.Body) + len(e.Hash) }) {
		_, err := t.exec(`INSERT INTO alknet_audit SELECT * FROM unnest($1, $2, $3)`,
			column(batch, func(e *backend.Entry) int64 { return e.Seq }),
			column(batch, func(e *backend.Entry) []byte { return backend.NotNull(e.Body) }),
			column(batch, func(e *backend.Entry) []byte { return backend.NotNull(e.Hash) }))
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) Clear() error { return t.script(`DELETE FROM alknet_audit`, `DELETE FROM alknet_records`) }

func (t *tx) Entries(seqs []int64) ([]backend.Entry, error) {
	return collectAny(t, pgx.RowToStructByPos[backend.Entry], `SELECT seq, body, hash FROM alknet_audit WHERE seq = ANY ($1)`, seqs)
}

// collectAny runs a query for any number of numbers.
func collectAny[T any](t *tx, scan pgx.RowToFunc[T], query string, numbers []int64) (all []T, err error) {
	for batch := range batches(numbers, numberSize) {
		found, err := collect(t.session, scan, query, batch)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

func numberSize(*int64) int { return 0 } // it is within the framing

func (t *tx) NextNames(seq, part int64) (*backend.Names, error) {
	const query = `SELECT seq, part, body FROM alknet_names WHERE (seq, part) > ($1, $2) ORDER BY seq, part LIMIT 1`
	rows, err := collect(t.session, pgx.RowToStructByPos[backend.Names], query, seq, part)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	return &rows[0], nil
}

func (t *tx) AppendNames(n backend.Names) error {
	_, err := t.exec(`INSERT INTO alknet_names VALUES ($1, $2, $3)`, n.Seq, n.Part, backend.NotNull(n.Body))
	return err
}
