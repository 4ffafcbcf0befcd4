package postgres

import (
	"github.com/jackc/pgx/v5"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/postgres/internal/connection"
)

// A tx implements backend.Writer within one transaction. Its methods for records work
// on the table that it names, which holds either the current values or the earlier
// ones.
type tx struct {
	*connection.Session
	table backend.Table
}

func newTx(s *connection.Session) *tx { return &tx{s, backend.Current} }

func (t *tx) Read(table backend.Table) backend.TableReader  { return &tx{t.Session, table} }
func (t *tx) Write(table backend.Table) backend.TableWriter { return &tx{t.Session, table} }

// column returns one field of each item. A statement takes such arrays as parameters,
// and turns them back into rows with unnest.
func column[T, F any](items []T, field func(*T) F) []F {
	values := make([]F, len(items))
	for i := range items {
		values[i] = field(&items[i])
	}
	return values
}

func (t *tx) State() (state backend.State, err error) {
	err = t.Scan([]any{&state.Body, &state.Tag}, `SELECT body, tag FROM alknet_state`)
	return state, err
}

func (t *tx) StateAndNames(prefix string) (state backend.State, names []string, err error) {
	const query = `SELECT body, tag, ARRAY(SELECT name FROM alknet_records WHERE starts_with(name, $1) ORDER BY name) FROM alknet_state`
	err = t.Scan([]any{&state.Body, &state.Tag, &names}, query, prefix)
	return state, names, err
}

func (t *tx) PutState(s backend.State) error {
	_, err := t.Exec(`INSERT INTO alknet_state VALUES (1, $1, $2) ON CONFLICT (id) DO UPDATE SET body = $1, tag = $2`, s.Body, s.Tag)
	return err
}

func (t *tx) Audit(after int64) ([]backend.Entry, error) {
	return connection.Collect(t.Session, pgx.RowToStructByPos[backend.Entry],
		`SELECT seq, body, hash FROM alknet_audit WHERE seq > $1 ORDER BY seq LIMIT $2`, after, int64(backend.PageRows))
}

func (t *tx) Append(entries []backend.Entry) error {
	for batch := range batches(entries, func(e *backend.Entry) int { return len(e.Body) + len(e.Hash) }) {
		_, err := t.Exec(`INSERT INTO alknet_audit SELECT * FROM unnest($1, $2, $3)`,
			column(batch, func(e *backend.Entry) int64 { return e.Seq }),
			column(batch, func(e *backend.Entry) []byte { return backend.NotNull(e.Body) }),
			column(batch, func(e *backend.Entry) []byte { return backend.NotNull(e.Hash) }))
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *tx) Clear() error { return t.Script(`DELETE FROM alknet_audit`, `DELETE FROM alknet_records`) }

func (t *tx) Entries(seqs []int64) ([]backend.Entry, error) {
	return collectAny(t, pgx.RowToStructByPos[backend.Entry], `SELECT seq, body, hash FROM alknet_audit WHERE seq = ANY ($1)`, seqs)
}

// collectAny runs a query whose parameter is an array of numbers, in as many requests
// as the numbers need, and returns all the rows.
func collectAny[T any](t *tx, scan pgx.RowToFunc[T], query string, numbers []int64) (all []T, err error) {
	for batch := range batches(numbers, numberSize) {
		found, err := connection.Collect(t.Session, scan, query, batch)
		if err != nil {
			return nil, err
		}
		all = append(all, found...)
	}
	return all, nil
}

// numberSize is 0 because the size of a batch already allows a few bytes for each item.
func numberSize(*int64) int { return 0 }

func (t *tx) NextNames(seq, part int64) (*backend.Names, error) {
	const query = `SELECT seq, part, body FROM alknet_names WHERE (seq, part) > ($1, $2) ORDER BY seq, part LIMIT 1`
	rows, err := connection.Collect(t.Session, pgx.RowToStructByPos[backend.Names], query, seq, part)
	if err != nil || len(rows) == 0 {
		return nil, err
	}
	return &rows[0], nil
}

func (t *tx) AppendNames(n backend.Names) error {
	_, err := t.Exec(`INSERT INTO alknet_names VALUES ($1, $2, $3)`, n.Seq, n.Part, backend.NotNull(n.Body))
	return err
}
