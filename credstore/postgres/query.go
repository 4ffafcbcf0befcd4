package postgres

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// mark starts every statement, so that a session can be known as a store's.
const mark = "/* alknet */ "

// A read begins with these, in the same round trip as its first query. The cast
// fails if there is no store.
const (
	beginRead = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	identify  = `SELECT pg_backend_pid(), pg_is_in_recovery(),
		format('%I.%s', current_database(), (pg_identify_object('pg_class'::regclass, 'alknet_state'::regclass, 0)).schema)`
)

// An identity is the answer to identify.
type identity struct {
	PID     uint32
	Standby bool
	Schema  string
}

// script runs statements that have no parameters, as one message.
func (s *session) script(statements ...string) error {
	return s.request(func(ctx context.Context) error {
		return s.wire().Exec(ctx, mark+strings.Join(statements, ";")).Close()
	})
}

// exec runs a statement, and returns how many rows it changed or found.
func (s *session) exec(sql string, args ...any) (n int, err error) {
	err = s.query(sql, args, func(rows pgx.Rows) error {
		rows.Close()
		n = int(rows.CommandTag().RowsAffected())
		return rows.Err()
	})
	return n, err
}

// scan runs a query for one row, and leaves the fields alone if there is none.
func (s *session) scan(fields []any, sql string, args ...any) error {
	return s.query(sql, args, func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, fields, func() error { return nil })
		return err
	})
}

func collect[T any](s *session, scan pgx.RowToFunc[T], sql string, args ...any) (items []T, err error) {
	err = s.query(sql, args, func(rows pgx.Rows) (err error) {
		items, err = pgx.CollectRows(rows, scan)
		return err
	})
	return items, err
}

// query uses the unnamed statement. A pooler need not keep it, and it is planned
// each time: a table may have grown a thousandfold since the last.
func (s *session) query(sql string, args []any, read func(pgx.Rows) error) error {
	types := s.conn.Conn().TypeMap()
	p, err := encode(types, args)
	if err != nil {
		return err
	}
	return s.request(func(ctx context.Context) error {
		batch, err := s.compose(ctx, mark+sql, p)
		if err != nil {
			return err
		}
		results := s.wire().ExecBatch(ctx, batch)
		settle := s.heartbeatWhileReceiving(ctx)
		s.ending = false
		if s.unbegun {
			s.unbegun = false
			s.readBegin(results)
		}
		if !results.NextResult() {
			return cmp.Or(results.Close(), settle(), errors.New("the server sent no result"))
		}
		err = read(pgx.RowsFromResultReader(types, results.ResultReader()))
		return cmp.Or(err, results.Close(), settle())
	})
}

func (s *session) compose(ctx context.Context, sql string, p parameters) (*pgconn.Batch, error) {
	batch := new(pgconn.Batch)
	if s.unbegun {
		batch.ExecParams(beginRead, nil, nil, nil, nil)
		batch.ExecParams(identify, nil, nil, nil, nil)
	}
	holdsLock := !s.reading && s.wire().TxStatus() == 'T'
	if !holdsLock || p.size <= oneWrite {
		batch.ExecParams(sql, p.values, p.types, binary, binary)
		if s.ending {
			batch.ExecParams("COMMIT", nil, nil, nil, nil)
		}
		return batch, nil
	}
	// The server's idle timeout runs only until a request's first message has
	// arrived. Preparing apart makes that the long one, which has the parameters.
	_, err := s.wire().Prepare(ctx, "", sql, p.types)
	batch.ExecPrepared("", p.values, binary, binary)
	return batch, err
}

// readBegin reads the results of beginRead and identify. Any error stays in results.
func (s *session) readBegin(results *pgconn.MultiResultReader) {
	for range 2 {
		if !results.NextResult() {
			return
		}
		rows := pgx.RowsFromResultReader(s.conn.Conn().TypeMap(), results.ResultReader())
		if id, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[identity]); err == nil {
			s.pid.Store(id.PID)
			s.standby = id.Standby
			s.db.schema.Store(&id.Schema)
		}
	}
}
