package secret

import (
	"os"
	"unsafe"

	"golang.org/x/sys/windows"
)

// lockedAlloc returns n bytes in pages of their own, or nil if they
// cannot be locked. Go's heap does not move, so it can supply the pages.
func lockedAlloc(n int) []byte {
	page := os.Getpagesize()
	size := (n/page + 1) * page
	b := make([]byte, size+page)
	b = b[page-int(address(b)%uintptr(page)):][:n]
	if n == 0 || windows.VirtualLock(address(b), uintptr(n)) != nil {
		return nil
	}
	return b
}

func lockedFree(b []byte) { _ = windows.VirtualUnlock(address(b), uintptr(len(b))) }

func address(b []byte) uintptr { return uintptr(unsafe.Pointer(&b[0])) }
