//go:build unix

package secret

import "golang.org/x/sys/unix"

// lockedAlloc returns n bytes in pages of their own, or nil if there are none.
func lockedAlloc(n int) []byte {
	b, err := unix.Mmap(-1, 0, n, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_ANON|unix.MAP_PRIVATE)
	if err != nil {
		return nil
	}
	_ = unix.Mlock(b) // containers often allow no locked memory
	excludeFromDumps(b)
	return b
}

func lockedFree(b []byte) { _ = unix.Munmap(b) }
