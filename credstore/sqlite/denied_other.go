//go:build !unix

package sqlite

import "os"

// access returns an error if path cannot be found. It does not check the right to
// write.
func access(path string) error {
	_, err := os.Stat(path)
	return err
}

// denied always reports false, so SQLite finds out for itself whether it may write. On
// Windows, side files take their rights from the folder, so those that a reader makes
// do not lock out a writer.
func denied(string) bool { return false }
