package connection

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/alknet/vault/credstore/internal/backend"
)

// commit commits a write. If it cannot tell whether the server stored the change, the
// error wraps backend.ErrOutcomeUnknown.
func (s *Session) commit() error {
	var sent bool
	var results []*pgconn.Result
	err := s.request(func(ctx context.Context) (err error) {
		results, err = s.wire().Exec(ctx, "COMMIT").ReadAll()
		sent = !pgconn.SafeToRetry(err)
		return err
	})
	switch {
	case err == nil && results[0].CommandTag.String() != "COMMIT":
		return errors.New("the server rolled the transaction back")
	case err == nil, !sent, refusedCommit(ServerError(err)):
		return err
	}
	return fmt.Errorf("%w: the commit was not confirmed: %w", backend.ErrOutcomeUnknown, err)
}

// refusedCommit reports whether the server's answer to a COMMIT proves that nothing
// was stored. An ordinary error does, and so does the timeout for an idle transaction.
// Other fatal errors do not, because a session can be ended just after it has
// committed. Nor do the codes that start with 08, by which a pooler reports that it
// has lost the server.
func refusedCommit(e pgconn.PgError) bool {
	refused := e.SeverityUnlocalized == "ERROR" && !strings.HasPrefix(e.Code, "08")
	return refused || e.Code == idleTimeout
}
