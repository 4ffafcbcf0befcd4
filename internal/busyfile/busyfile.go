// Package busyfile retries what Windows refuses to do to a file while another program,
// such as a virus scanner, has it open for a moment. On other systems it tries once.
package busyfile

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"time"
)

// Retry repeats an operation while its file is busy, for about two seconds.
func Retry(operation func() error) error {
	for wait := time.Millisecond; ; wait *= 2 {
		err := operation()
		if !isBusy(err) || wait > time.Second {
			return err
		}
		time.Sleep(wait)
	}
}

// Open is [os.OpenFile] for a file that must exist, and waits as [Retry] does.
func Open(name string, flag int) (f *os.File, err error) {
	err = Retry(func() (err error) {
		f, err = os.OpenFile(name, flag, 0)
		return err
	})
	return f, err
}

func isBusy(err error) bool {
	// Windows says "access denied" for a rename over an open file, and for any use of a
	// file that is being deleted.
	const accessDenied, sharingViolation = syscall.Errno(5), syscall.Errno(32)
	return runtime.GOOS == "windows" && (errors.Is(err, accessDenied) || errors.Is(err, sharingViolation))
}
