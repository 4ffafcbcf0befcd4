package connection

import (
	"errors"

	"github.com/jackc/pgx/v5/pgconn"
)

// These are the server's error codes (SQLSTATE) that are handled specially. Any other
// error is passed on with the server's own message.
const (
	UndefinedDatabase     = "3D000"
	UndefinedSchema       = "3F000"
	InsufficientPrivilege = "42501"
	UndefinedTable        = "42P01"

	readOnly           = "25006"
	idleTimeout        = "25P03"
	tooManyConnections = "53300"
	lockNotAvailable   = "55P03"
)

// ServerError returns the server's report that err wraps. It returns the zero value
// if err is nil, or did not come from the server.
func ServerError(err error) pgconn.PgError {
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		return *e
	}
	return pgconn.PgError{}
}
