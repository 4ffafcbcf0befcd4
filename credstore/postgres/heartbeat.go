package postgres

import (
	"context"

	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/alknet/vault/credstore/internal/wait"
)

// heartbeat shows the server that a transaction is alive while its caller is
// busy elsewhere, as with a slow pipe.
func (s *session) heartbeat(context.Context) {
	if !s.mu.TryLock() {
		return
	}
	defer s.mu.Unlock()
	if s.wire().TxStatus() == 'T' {
		s.lost = s.await(s.wire().Ping)
	}
}

// heartbeatWhileReceiving covers an answer that takes long to arrive after the
// server has sent it and gone idle. It sends Sync messages, which do nothing in a
// transaction. Once the answer is read, settle reads the replies to those.
func (s *session) heartbeatWhileReceiving(ctx context.Context) (settle func() error) {
	wire := s.wire()
	if wire.TxStatus() != 'T' || s.ending {
		return func() error { return nil }
	}
	unanswered := 0
	stop := wait.Meanwhile(ctx, func(context.Context) {
		unanswered++
		wire.Frontend().SendSync(new(pgproto3.Sync))
		_ = wire.Frontend().Flush() // the reader sees any failure
	})
	return func() error {
		stop()
		for unanswered > 0 {
			message, err := wire.ReceiveMessage(ctx)
			if err != nil {
				_ = wire.Close(ctx) // a later request would take the replies for its own
				return err
			}
			if _, ok := message.(*pgproto3.ReadyForQuery); ok {
				unanswered--
			}
		}
		return nil
	}
}
