package legacy

import (
	"errors"
	"fmt"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/vaultsvc"
)

// PointToMigrate adds to err if the envelope that did not open looks older.
func PointToMigrate(err error, envelope aesgcm.Envelope, rustSpelling bool) error {
	switch {
	case !errors.Is(err, aesgcm.ErrAuthentication) && !errors.Is(err, vaultsvc.ErrInvalidPath):
		return err
	case LooksLikeTypeScript(envelope):
		return fmt.Errorf("%w\nIt looks like data of the TypeScript predecessor: see \"alknet vault migrate --from typescript\"", err)
	case rustSpelling || envelope.KeyVersion == 1:
		return fmt.Errorf("%w\nIt looks like data of the Rust vault: see \"alknet vault migrate --from rust\"", err)
	}
	return err
}
