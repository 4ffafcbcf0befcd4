package connection

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/alknet/vault/credstore/internal/wait"
)

// A Session is the use of one connection for one transaction. Only one goroutine at a
// time may call its methods.
type Session struct {
	ctx    context.Context
	pool   *Pool
	queues []*queue // the queues in which this session has a place
	conn   *pgxpool.Conn
	socket *socket
	// pid is the ID of the server's process. A pooler gives a made-up one at login, so
	// each transaction asks for the real one as it begins.
	pid atomic.Uint32

	reading bool // the transaction is read-only
	standby bool // the server is a standby, as the first query of a read finds out

	// A read saves two round trips by sending BEGIN together with its first query, and
	// COMMIT together with its last.
	beginWithNext, commitWithNext bool

	mu   sync.Mutex // held during a request, to keep the heartbeat off the connection
	lost error      // once the connection has failed, every request returns this
}

// IsReading reports whether the transaction is read-only.
func (s *Session) IsReading() bool { return s.reading }

// IsStandby reports whether the server is a standby. That is known only in a read,
// after its first query.
func (s *Session) IsStandby() bool { return s.standby }

// Last announces that the next query is the last one of a read, so that the COMMIT can
// be sent with it. In a write it does nothing.
func (s *Session) Last() { s.commitWithNext = s.reading }

// UndoLast takes back a call of [Session.Last], and reports whether there was one. It
// is for a caller that turns out to need several queries.
func (s *Session) UndoLast() bool {
	announced := s.commitWithNext
	s.commitWithNext = false
	return announced
}

// Encoding returns the database's encoding, such as UTF8. It takes no round trip.
func (s *Session) Encoding() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.wire().ParameterStatus("server_encoding")
}

// wire returns the driver's low-level connection.
func (s *Session) wire() *pgconn.PgConn { return s.conn.Conn().PgConn() }

// request runs exchange, which sends something to the server and reads the answer.
// Unlike a heartbeat, a request shows the calls that are queued behind this session
// that it is making progress.
func (s *Session) request(exchange func(context.Context) error) error {
	for _, q := range s.queues {
		done := q.busy()
		defer done()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.await(exchange)
}

// release ends the transaction if it is still open, and returns the connection to the
// pool. If the server does not answer promptly, the connection is closed instead,
// which also ends the transaction.
func (s *Session) release() {
	wire := s.wire()
	if !wire.IsClosed() && wire.TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(s.ctx, wait.LimitsOf(s.ctx).Notice)
		defer cancel()
		end := "ROLLBACK"
		if s.reading {
			end = "COMMIT" // monitoring tools count a rollback as a failure
		}
		_ = wire.Exec(ctx, end).Close()
	}
	if !wire.IsClosed() {
		s.conn.Release()
		return
	}
	// Take the failed connection out of the pool. The pool would go on counting it until
	// the server had accepted a request to cancel, which a silent server never does.
	dropIfBroken(s.conn.Hijack())
	if s.ctx.Err() == nil {
		s.pool.conns.Reset() // the idle connections have probably failed too
	}
}
