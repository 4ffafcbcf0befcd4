//go:build !unix

package safefile

import (
	"io/fs"
	"os"
)

func copyOwner(*os.File, fs.FileInfo) error { return nil }

// IsOwn reports whether a file exists. On Windows a new file inherits the rights of its
// folder, so it does not matter who owns that.
func IsOwn(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
