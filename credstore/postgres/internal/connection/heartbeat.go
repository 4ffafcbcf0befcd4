package connection

import (
	"context"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/alknet/vault/credstore/internal/wait"
)

// heartbeat pings the server, so that it does not end a transaction whose caller is
// busy with something else, such as a slow pipe. It does nothing during a request.
func (s *Session) heartbeat(context.Context) {
	if !s.mu.TryLock() {
		return
	}
	defer s.mu.Unlock()
	if s.wire().TxStatus() == 'T' {
		s.lost = s.await(s.wire().Ping)
	}
}

// heartbeatWhileReceiving sends heartbeats while an answer is being read. On a slow
// link the answer can take long to arrive, and the server, which has already sent it,
// counts that time as idle.
//
// A ping cannot be used in the middle of a request, so these heartbeats are the
// protocol's Sync messages, which have no effect inside a transaction. The server
// replies to each one. After reading the answer, the caller must call settle, which
// stops the heartbeats and reads those replies.
func (s *Session) heartbeatWhileReceiving(ctx context.Context) (settle func() error) {
	wire := s.wire()
	if wire.TxStatus() != 'T' || s.commitWithNext {
		return func() error { return nil }
	}
	unanswered := 0
	stop := wait.Meanwhile(ctx, func(context.Context) {
		unanswered++
		wire.Frontend().SendSync(new(pgproto3.Sync))
		_ = wire.Frontend().Flush() // if this fails, so does the reading of the answer
	})
	return func() error {
		stop()
		for unanswered > 0 {
			message, err := wire.ReceiveMessage(ctx)
			if err != nil {
				_ = wire.Close(ctx) // or a later request would mistake these replies for its answer
				return err
			}
			if _, ok := message.(*pgproto3.ReadyForQuery); ok {
				unanswered--
			}
		}
		return nil
	}
}
