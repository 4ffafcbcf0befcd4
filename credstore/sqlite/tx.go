package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A tx implements backend.Writer within one transaction.
type tx struct {
	table               // the table of current values
	ctx                 context.Context
	conn                *sql.Conn
	hasTables, hasStore bool
}

func newTx(ctx context.Context, conn *sql.Conn) *tx {
	t := &tx{ctx: ctx, conn: conn}
	t.table = table{t, string(backend.Current)}
	return t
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

// each runs a query, and calls scan for one row after another until scan returns
// false.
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

// column runs a query that selects one column, and returns its values.
func column[T string | []byte](t *tx, query string, args ...any) (values []T, err error) {
	var value T
	err = t.each(func(rows *sql.Rows) (bool, error) {
		err := rows.Scan(&value)
		values = append(values, value)
		return true, err
	}, query, args...)
	return values, err
}

// eachOf calls scan for each row in which a column has one of the values. The query
// must end in "WHERE" and that column's name; eachOf adds the IN clause. One query for
// many values is several times faster than a query for each.
func eachOf[T any](t *tx, query string, values []T, scan func(*sql.Rows) error) error {
	for chunk := range slices.Chunk(values, 200) {
		args := make([]any, len(chunk))
		for i, value := range chunk {
			args[i] = value
		}
		all := func(rows *sql.Rows) (bool, error) { return true, scan(rows) }
		if err := t.each(all, query+` IN (?`+strings.Repeat(", ?", len(chunk)-1)+`)`, args...); err != nil {
			return err
		}
	}
	return nil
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

func (t *tx) State() (s backend.State, err error) {
	err = t.conn.QueryRowContext(t.ctx, `SELECT body, tag FROM alknet_state`).Scan(&s.Body, &s.Tag)
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	return s, err
}

func (t *tx) StateAndNames(prefix string) (backend.State, []string, error) {
	state, err := t.State()
	if err != nil {
		return state, nil, err
	}
	names, err := t.Names(prefix)
	return state, names, err
}

// Last does nothing, since there is no round trip to save.
func (*tx) Last() {}

func (*tx) IsStandby() bool { return false }

func (t *tx) PutState(s backend.State) error {
	return t.exec(`REPLACE INTO alknet_state VALUES (1, ?, ?)`, string(s.Body), s.Tag)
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
		_, err := s.ExecContext(t.ctx, e.Seq, string(e.Body), backend.NotNull(e.Hash))
		return err
	})
}

func (t *tx) Clear() error { return t.exec(`DELETE FROM alknet_audit; DELETE FROM alknet_records`) }

func (t *tx) Entries(seqs []int64) (entries []backend.Entry, err error) {
	err = eachOf(t, `SELECT seq, body, hash FROM alknet_audit WHERE seq`, seqs, func(rows *sql.Rows) error {
		var e backend.Entry
		err := rows.Scan(&e.Seq, &e.Body, &e.Hash)
		entries = append(entries, e)
		return err
	})
	return entries, err
}

func (t *tx) NextNames(seq, part int64) (*backend.Names, error) {
	const query = `SELECT seq, part, body FROM alknet_names WHERE (seq, part) > (?, ?) ORDER BY seq, part LIMIT 1`
	n := new(backend.Names)
	err := t.conn.QueryRowContext(t.ctx, query, seq, part).Scan(&n.Seq, &n.Part, &n.Body)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	return n, err
}

func (t *tx) AppendNames(n backend.Names) error {
	return t.exec(`INSERT INTO alknet_names VALUES (?, ?, ?)`, n.Seq, n.Part, backend.NotNull(n.Body))
}
