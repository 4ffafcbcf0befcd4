//go:build unix

package seen

import "golang.org/x/sys/unix"

func writable(folder string) bool {
	return unix.Faccessat(unix.AT_FDCWD, folder, unix.W_OK, unix.AT_EACCESS) == nil
}
