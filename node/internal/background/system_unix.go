//go:build linux || darwin

package background

import (
	"os"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

func checkSystem() error { return nil }

// detached gives a process a session of its own, and so no terminal.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// isolate makes the files that this process creates private. It also closes the files that
// it inherited from the user's shell, such as a lock or a pipe, on which another program
// might wait. It knows those by their lack of the close-on-exec flag, which Go sets on all
// its own.
func isolate() {
	unix.Umask(0o177)
	for _, fd := range descriptors("/dev/fd") {
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
		if fd > unix.Stderr && err == nil && flags&unix.FD_CLOEXEC == 0 {
			_ = unix.Close(fd)
		}
	}
}

// descriptors returns the open file descriptors that a folder such as /dev/fd lists. If it
// lists none, it returns every number that is likely to be one.
//
// It reads only the names. On macOS, examining an entry can fail, and that makes
// os.ReadDir fail (go.dev/issue/80143).
func descriptors(folder string) (fds []int) {
	names, err := readNames(folder)
	for _, name := range names {
		fd, _ := strconv.Atoi(name)
		fds = append(fds, fd)
	}
	if err != nil || len(names) == 0 {
		const likely = 1 << 16
		for fd := range likely {
			fds = append(fds, fd)
		}
	}
	return fds
}

func readNames(folder string) ([]string, error) {
	f, err := os.Open(folder)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return f.Readdirnames(0)
}

// terminate asks a process to end. It also wakes the process in case it is stopped, so
// that it can wipe its keys.
func terminate(pid int) {
	if pid <= 0 { // The process is in another namespace, and a signal to 0 would go to our own group.
		return
	}
	_ = unix.Kill(pid, unix.SIGTERM)
	_ = unix.Kill(pid, unix.SIGCONT)
}
