package connection

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/alknet/vault/credstore/internal/wait"
)

// await runs exchange, and cancels it if the server is neither answering nor working
// on it. If the connection has failed, the error says why. The caller must hold s.mu.
func (s *Session) await(exchange func(context.Context) error) error {
	if s.lost != nil {
		return s.lost
	}
	ctx, giveUp := context.WithCancelCause(s.ctx)
	defer giveUp(nil)
	stop := s.watch(giveUp)
	defer stop()
	err := exchange(ctx)
	if err == nil || !s.wire().IsClosed() {
		return err
	}
	switch {
	case ctx.Err() != nil && s.ctx.Err() == nil:
		s.lost = context.Cause(ctx)
	case ctx.Err() != nil:
		s.lost = fmt.Errorf("%s had not answered: %w", s.pool.String(), ctx.Err())
	case ServerError(err).Code == idleTimeout:
		s.lost = fmt.Errorf("%s undid the transaction, because this process was stopped or cut off for too long: %w", s.pool.String(), err)
	default:
		s.lost = fmt.Errorf("lost the connection to %s: %w", s.pool.String(), err)
	}
	return s.lost
}

// watch checks regularly on the request that is under way, until stop is called. It
// calls giveUp if the server has shown no sign of life for too long.
func (s *Session) watch(giveUp context.CancelCauseFunc) (stop func()) {
	what := "an answer from " + s.pool.String()
	patience := wait.LimitsOf(s.ctx).Silent
	w := wait.For(s.ctx, what, patience)
	s.socket.heard.Store(false)
	return wait.Meanwhile(s.ctx, func(ctx context.Context) {
		if s.socket.heard.Swap(false) {
			w = wait.For(s.ctx, what, patience) // start over: there is no limit while bytes keep arriving
			return
		}
		w.Announce()
		if s.serverIsWorking(ctx) || s.socket.heard.Load() {
			w.Alive()
		}
		if w.Over() {
			giveUp(fmt.Errorf("gave up after %v of waiting for %s", w.Elapsed(), what))
		}
	})
}

// serverIsWorking reports whether the server is busy with this session's query. It
// asks over a second connection, because on the session's own a long query looks the
// same as a dead network.
func (s *Session) serverIsWorking(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, wait.LimitsOf(ctx).Silent/3)
	defer cancel()
	config := s.pool.conns.Config().ConnConfig.Config
	config.DialFunc = dialOnly(s.socket.address, config.DialFunc)
	conn, err := pgconn.ConnectConfig(ctx, &config)
	if err != nil {
		return ServerError(err).Code == tooManyConnections // then the server is alive, but too full to ask
	}
	defer func() { _ = conn.Close(ctx) }()
	const query = `SELECT FROM pg_stat_activity WHERE pid::bigint = %d AND wait_event_type IS DISTINCT FROM 'Client'`
	results, err := conn.Exec(ctx, fmt.Sprintf(query, s.pid.Load())).ReadAll()
	if ServerError(err).Code == InsufficientPrivilege {
		return true // the server is alive, but this role may not see its sessions
	}
	return err == nil && results[0].CommandTag.RowsAffected() > 0
}

// dialOnly returns a dial function that refuses every address but one. A location may
// name several hosts, and only the session's own server knows about the session.
func dialOnly(only string, dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		if address != only {
			return nil, errors.New("this is not the server that the session uses")
		}
		return dial(ctx, network, address)
	}
}
