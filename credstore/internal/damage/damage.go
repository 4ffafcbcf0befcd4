// Package damage has the errors that the stored formats share.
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
