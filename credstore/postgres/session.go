package postgres

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/alknet/vault/credstore/internal/wait"
)

// A session is a connection for the length of one transaction.
type session struct {
	ctx    context.Context
	db     *db
	queues []*queue // that it has a place in
	conn   *pgxpool.Conn
	socket *socket
	pid    atomic.Uint32 // of the server's process, which a pooler hides at login

	standby bool // known once a read has begun
	reading bool
	unbegun bool // a read's BEGIN has yet to be sent
	ending  bool // a read's next query takes its COMMIT along

	mu   sync.Mutex // held for a request
	lost error      // why the connection is of no more use
}

// withSession takes a place in each queue, and then a connection. It rolls back
// whatever work does not commit.
func (d *db) withSession(ctx context.Context, work func(*session) error, queues ...*queue) error {
	for _, q := range queues {
		if err := q.enter(ctx); err != nil {
			return err
		}
		defer q.leave()
	}
	conn, err := d.connect(ctx)
	if err != nil {
		return err
	}
	s := &session{ctx: ctx, db: d, queues: queues, conn: conn, socket: socketOf(conn.Conn())}
	s.pid.Store(s.wire().PID())
	d.use(s.socket.address)
	defer s.release()
	stop := wait.Meanwhile(ctx, s.heartbeat)
	defer stop()
	return work(s)
}

func (d *db) connect(ctx context.Context) (*pgxpool.Conn, error) {
	w := wait.For(ctx, "a connection to "+d.String(), connectTimeout)
	stop := wait.Meanwhile(ctx, func(context.Context) { w.Announce() })
	defer stop()
	conn, err := d.pool.Acquire(ctx)
	if err != nil && ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%s did not answer within connect_timeout: %w", d.String(), err)
	}
	return conn, err
}

func (s *session) wire() *pgconn.PgConn { return s.conn.Conn().PgConn() }

// request makes one exchange with the server on the caller's behalf.
func (s *session) request(exchange func(context.Context) error) error {
	for _, q := range s.queues {
		done := q.busy()
		defer done()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.await(exchange)
}

// release ends the transaction. A connection that cannot do so promptly is
// dropped, which ends it too.
func (s *session) release() {
	wire := s.wire()
	if !wire.IsClosed() && wire.TxStatus() != 'I' {
		ctx, cancel := context.WithTimeout(s.ctx, wait.LimitsOf(s.ctx).Notice)
		defer cancel()
		end := "ROLLBACK"
		if s.reading {
			end = "COMMIT" // monitors count rollbacks as failures
		}
		_ = wire.Exec(ctx, end).Close()
	}
	if !wire.IsClosed() {
		s.conn.Release()
		return
	}
	// The pool would keep its place until a silent server had taken a cancel request.
	dropIfBroken(s.conn.Hijack())
	if s.ctx.Err() == nil {
		s.db.pool.Reset() // the idle connections have probably gone the same way
	}
}
