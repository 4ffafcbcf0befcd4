//go:build unix

package sqlite

import (
	"errors"
	"io/fs"

	"golang.org/x/sys/unix"
)

// access returns an error if this process cannot write path. It must not find that out
// by opening the file, because closing it again would drop SQLite's locks.
func access(path string) error {
	return unix.Faccessat(unix.AT_FDCWD, path, unix.W_OK, unix.AT_EACCESS)
}

// denied reports whether path exists and this process may not write it.
func denied(path string) bool {
	err := access(path)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EROFS) {
		return stampOf(path).exists
	}
	return false
}
