// Package damage defines the errors for stored data that cannot be accepted. The
// packages for the stored formats share them.
package damage

import (
	"errors"
	"fmt"
)

var (
	// ErrAuthentication means that stored data is damaged or was altered.
	ErrAuthentication = errors.New("failed authentication")
	// ErrNewerFormat means that stored data needs a later release.
	ErrNewerFormat = errors.New("written in a newer format than this release reads")
)

// To returns an [ErrAuthentication] that says what is damaged, and how.
func To(what, why string) error { return fmt.Errorf("%s %w: %s", what, ErrAuthentication, why) }
