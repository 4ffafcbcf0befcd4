//go:build unix

package terminal

import (
	"errors"
	"os"
	"os/signal"
	"time"

	"golang.org/x/sys/unix"
)

// Foreground returns the process group that has this process's terminal, if there is one.
func Foreground() (group int, ok bool) {
	tty, err := os.Open(inputDevice)
	if err != nil {
		return 0, false
	}
	defer func() { _ = tty.Close() }()
	group, err = unix.IoctlGetInt(int(tty.Fd()), unix.TIOCGPGRP)
	return group, err == nil
}

// InBackground reports whether another job has this process's terminal.
func InBackground() bool {
	group, ok := Foreground()
	return ok && group != unix.Getpgrp()
}

// awaitForeground lets the system stop a job that reads in the background, until
// "fg". The system does not for one that no shell would continue.
func awaitForeground(tty *os.File) bool {
	if InBackground() {
		_, _ = unix.Read(int(tty.Fd()), nil)
	}
	return !InBackground()
}

func continued() []os.Signal { return []os.Signal{unix.SIGCONT} }

// suspend does what Ctrl-Z would outside raw mode, and returns once the job goes on.
func suspend() {
	goesOn := make(chan os.Signal, 1)
	signal.Notify(goesOn, unix.SIGCONT)
	defer signal.Stop(goesOn)
	_ = unix.Kill(0, unix.SIGTSTP)
	// Another thread may take the signal, and with no shell to return to it is dropped.
	select {
	case <-goesOn:
	case <-time.After(time.Second):
	}
}

// takeTurn waits until no other process of this job prompts, if the terminal can be
// locked. The lock is on the byte that has the job's number, so a stopped job holds up no other.
func takeTurn() (end func()) {
	for _, tty := range []*os.File{os.Stderr, os.Stdin} {
		if Is(tty) && setLock(tty, unix.F_WRLCK) == nil {
			return func() { _ = setLock(tty, unix.F_UNLCK) }
		}
	}
	return func() {}
}

func setLock(tty *os.File, kind int16) error {
	for {
		err := unix.FcntlFlock(tty.Fd(), unix.F_SETLKW, &unix.Flock_t{Type: kind, Start: int64(unix.Getpgrp()), Len: 1})
		if !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
