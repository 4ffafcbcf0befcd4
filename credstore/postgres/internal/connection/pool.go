package connection

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/alknet/vault/credstore/internal/wait"
)

const (
	// connectTimeout applies if the location sets no connect_timeout.
	connectTimeout = 10 * time.Second
	// closeTimeout is how long Close lets the connections end in an orderly way.
	closeTimeout = 100 * time.Millisecond
)

// A Pool holds the connections to one database. It is safe for concurrent use.
type Pool struct {
	*servers
	conns  *pgxpool.Pool
	hangUp func() // closes every socket at once

	// Every call takes a place in callers, which has one for each connection. A write
	// first takes the only place in writers, so it holds no connection while it waits
	// for this program's other writes.
	callers, writers *queue
}

// NewPool returns a pool that connects when it is first used. It takes over config,
// and changes it.
func NewPool(config *pgxpool.Config, dialer *net.Dialer) (*Pool, error) {
	conn := config.ConnConfig
	if conn.ConnectTimeout == 0 {
		conn.ConnectTimeout = connectTimeout
	}
	if config.PingTimeout == 0 {
		config.PingTimeout = wait.LimitsOf(context.Background()).Notice
	}
	open, hangUp := context.WithCancel(context.Background())
	conn.DialFunc = dialWhile(open, dialer)
	config.BeforeClose = dropIfBroken
	servers := watchServers(&conn.Config)
	conns, err := pgxpool.NewWithConfig(open, config)
	if err != nil {
		hangUp()
		return nil, err
	}
	name := servers.String()
	return &Pool{
		servers: servers,
		conns:   conns,
		hangUp:  hangUp,
		callers: newQueue(int(config.MaxConns), "a free connection to "+name, errNoConnection),
		writers: newQueue(1, "this program's other write to "+name, errOwnWrite),
	}, nil
}

// Close closes every connection, and makes the calls in progress fail. It does not
// wait for a server that is silent.
func (p *Pool) Close() error {
	defer p.hangUp()
	closed := make(chan struct{})
	go func() {
		p.conns.Close()
		close(closed)
	}()
	select {
	case <-closed:
	case <-time.After(closeTimeout):
	}
	return nil
}

// Read runs read in a read-only transaction, all of whose queries see one snapshot.
func (p *Pool) Read(ctx context.Context, read func(*Session) error) error {
	return p.withSession(ctx, func(s *Session) error {
		s.reading, s.beginWithNext = true, true
		return read(s)
	}, p.callers)
}

// Write runs write in a transaction that holds the writers' lock, and commits if
// write returns nil.
func (p *Pool) Write(ctx context.Context, write func(*Session) error) error {
	return p.write(ctx, writeLock{take: (*Session).lockToWrite}, write)
}

// Create is like [Pool.Write], but also works where there is no store yet, and keeps
// others from creating one meanwhile. It passes fresh as true if write has to make
// the tables.
func (p *Pool) Create(ctx context.Context, write func(s *Session, fresh bool) error) error {
	var fresh bool
	take := func(s *Session) (err error) {
		fresh, err = s.lockToCreate()
		return err
	}
	return p.write(ctx, writeLock{take: take, creating: true}, func(s *Session) error { return write(s, fresh) })
}

func (p *Pool) write(ctx context.Context, lock writeLock, write func(*Session) error) error {
	err := p.withSession(ctx, func(s *Session) error {
		if err := s.beginWrite(lock); err != nil {
			return err
		}
		if err := write(s); err != nil {
			return err
		}
		return s.commit()
	}, p.writers, p.callers)
	if ServerError(err).Code == readOnly {
		return fmt.Errorf("%s is a standby, or is set to be read-only: write to the primary (among several hosts, target_session_attrs=read-write picks it): %w", p, err)
	}
	return err
}

// withSession takes a place in each of the queues, then takes a connection, and calls
// work. Whatever work does not commit is rolled back.
func (p *Pool) withSession(ctx context.Context, work func(*Session) error, queues ...*queue) error {
	for _, q := range queues {
		if err := q.enter(ctx); err != nil {
			return err
		}
		defer q.leave()
	}
	conn, err := p.connect(ctx)
	if err != nil {
		return err
	}
	s := &Session{ctx: ctx, pool: p, queues: queues, conn: conn, socket: socketOf(conn.Conn())}
	s.pid.Store(s.wire().PID())
	p.use(s.socket.address)
	defer s.release()
	stop := wait.Meanwhile(ctx, s.heartbeat)
	defer stop()
	return work(s)
}

// connect takes an idle connection or makes a new one. If that is slow, it announces
// the wait.
func (p *Pool) connect(ctx context.Context) (*pgxpool.Conn, error) {
	w := wait.For(ctx, "a connection to "+p.String(), connectTimeout)
	stop := wait.Meanwhile(ctx, func(context.Context) { w.Announce() })
	defer stop()
	conn, err := p.conns.Acquire(ctx)
	if err != nil && ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%s did not answer within connect_timeout: %w", p, err)
	}
	return conn, err
}
