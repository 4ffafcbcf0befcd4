package connection

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// mark is put before each of the store's statements, so that a waiting writer can tell
// the sessions of a store from those of other programs.
const mark = "/* alknet */ "

// A read sends these two statements in the same round trip as its first query. The
// second finds out which process, server and schema the read has reached. It fails if
// there is no store, because it names the state table.
const (
	beginRead = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY`
	identify  = `SELECT pg_backend_pid(), pg_is_in_recovery(),
		format('%I.%s', current_database(), (pg_identify_object('pg_class'::regclass, 'alknet_state'::regclass, 0)).schema)`
)

// An identity says which server process, kind of server and schema a read has reached.
type identity struct {
	PID     uint32
	Standby bool
	Schema  string
}

// Script runs statements that have no parameters, in one round trip.
func (s *Session) Script(statements ...string) error {
	return s.request(func(ctx context.Context) error {
		return s.wire().Exec(ctx, mark+strings.Join(statements, ";")).Close()
	})
}

// Exec runs a statement, and returns how many rows it changed or found.
func (s *Session) Exec(sql string, args ...any) (n int, err error) {
	err = s.query(sql, args, func(rows pgx.Rows) error {
		rows.Close()
		n = int(rows.CommandTag().RowsAffected())
		return rows.Err()
	})
	return n, err
}

// Scan runs a query that has at most one row, and stores its columns through the
// pointers in fields. If there is no row, it leaves them unchanged.
func (s *Session) Scan(fields []any, sql string, args ...any) error {
	return s.query(sql, args, func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, fields, func() error { return nil })
		return err
	})
}

// Collect runs a query, and returns what scan makes of each of its rows.
func Collect[T any](s *Session, scan pgx.RowToFunc[T], sql string, args ...any) (items []T, err error) {
	err = s.query(sql, args, func(rows pgx.Rows) (err error) {
		items, err = pgx.CollectRows(rows, scan)
		return err
	})
	return items, err
}

// query runs one statement, and passes its rows to read. It does not prepare the
// statement under a name, for two reasons. A pooler would not keep it from one
// transaction to the next. And the server should plan it anew each time, since a table
// may have grown a thousandfold.
func (s *Session) query(sql string, args []any, read func(pgx.Rows) error) error {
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
		s.commitWithNext = false
		if s.beginWithNext {
			s.beginWithNext = false
			s.readBegin(results)
		}
		if !results.NextResult() {
			return cmp.Or(results.Close(), settle(), errors.New("the server sent no result"))
		}
		err = read(pgx.RowsFromResultReader(types, results.ResultReader()))
		return cmp.Or(err, results.Close(), settle())
	})
}

// compose returns the messages of one request: the statement, together with the BEGIN
// or COMMIT of a read if either is due.
func (s *Session) compose(ctx context.Context, sql string, p parameters) (*pgconn.Batch, error) {
	batch := new(pgconn.Batch)
	if s.beginWithNext {
		batch.ExecParams(beginRead, nil, nil, nil, nil)
		batch.ExecParams(identify, nil, nil, nil, nil)
	}
	holdsLock := !s.reading && s.wire().TxStatus() == 'T'
	if !holdsLock || p.size <= oneWrite {
		batch.ExecParams(sql, p.values, p.types, binary, binary)
		if s.commitWithNext {
			batch.ExecParams("COMMIT", nil, nil, nil, nil)
		}
		return batch, nil
	}
	// This is a long request from a writer, which could freeze while sending it. The
	// server's idle timeout runs only until the first message of a request has
	// arrived. So prepare the statement in a round trip of its own: the long message,
	// which has the parameters, is then the first of its request.
	_, err := s.wire().Prepare(ctx, "", sql, p.types)
	batch.ExecPrepared("", p.values, binary, binary)
	return batch, err
}

// readBegin reads the answers to the two statements that begin a read. If one has
// failed, the caller gets the error when it closes results.
func (s *Session) readBegin(results *pgconn.MultiResultReader) {
	for range 2 {
		if !results.NextResult() {
			return
		}
		rows := pgx.RowsFromResultReader(s.conn.Conn().TypeMap(), results.ResultReader())
		if id, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[identity]); err == nil {
			s.pid.Store(id.PID)
			s.standby = id.Standby
			s.pool.schema.Store(&id.Schema)
		}
	}
}
