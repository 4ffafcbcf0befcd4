//go:build !linux

package privatefile

import "os"

// These systems have no file system in memory that a user can count on.
func makeFolder() (string, error) { return makeFolderIn(os.TempDir()) }
