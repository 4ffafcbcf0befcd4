package postgres

import (
	"context"
	"errors"
	"fmt"
	"net"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/alknet/vault/credstore/internal/wait"
)

// await runs an exchange for as long as the server is answering it or working
// on it. The caller holds s.mu.
func (s *session) await(exchange func(context.Context) error) error {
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
		s.lost = fmt.Errorf("%s had not answered: %w", s.db.String(), ctx.Err())
	case serverError(err).Code == idleTimeout:
		s.lost = fmt.Errorf("%s undid the transaction, because this process was stopped or cut off for too long: %w", s.db.String(), err)
	default:
		s.lost = fmt.Errorf("lost the connection to %s: %w", s.db.String(), err)
	}
	return s.lost
}

func (s *session) watch(giveUp context.CancelCauseFunc) (stop func()) {
	what := "an answer from " + s.db.String()
	patience := wait.LimitsOf(s.ctx).Silent
	w := wait.For(s.ctx, what, patience)
	s.socket.heard.Store(false)
	return wait.Meanwhile(s.ctx, func(ctx context.Context) {
		if s.socket.heard.Swap(false) {
			w = wait.For(s.ctx, what, patience) // an answer may take any time to arrive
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

// serverIsWorking asks over a second connection, since on the first a long query
// looks the same as a dead network.
func (s *session) serverIsWorking(ctx context.Context) bool {
	ctx, cancel := context.WithTimeout(ctx, wait.LimitsOf(ctx).Silent/3)
	defer cancel()
	config := s.db.pool.Config().ConnConfig.Config
	config.DialFunc = dialOnly(s.socket.address, config.DialFunc)
	conn, err := pgconn.ConnectConfig(ctx, &config)
	if err != nil {
		return serverError(err).Code == tooManyConnections // it is up, and cannot be asked
	}
	defer func() { _ = conn.Close(ctx) }()
	const query = `SELECT FROM pg_stat_activity WHERE pid::bigint = %d AND wait_event_type IS DISTINCT FROM 'Client'`
	results, err := conn.Exec(ctx, fmt.Sprintf(query, s.pid.Load())).ReadAll()
	if serverError(err).Code == insufficientPrivilege {
		return true // it is up, and will not say
	}
	return err == nil && results[0].CommandTag.RowsAffected() > 0
}

// dialOnly keeps to one of the several hosts that a location may name.
func dialOnly(only string, dial pgconn.DialFunc) pgconn.DialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		if address != only {
			return nil, errors.New("not the session's server")
		}
		return dial(ctx, network, address)
	}
}
