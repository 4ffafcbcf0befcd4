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

// isolate makes new files private, and closes what the caller's shell left open,
// such as a lock or a copy of its output. All of Go's own files close on exec.
func isolate() {
	unix.Umask(0o177)
	for _, fd := range descriptors("/dev/fd") {
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
		if fd > unix.Stderr && err == nil && flags&unix.FD_CLOEXEC == 0 {
			_ = unix.Close(fd)
		}
	}
}

// descriptors returns the open ones, or if a folder does not list them, all that are
// likely. It reads only names: on macOS a look at one of the entries can fail, and
// with it os.ReadDir (go.dev/issue/80143).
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

// terminate also wakes a stopped process, so that it can wipe its keys.
func terminate(pid int) {
	if pid <= 0 { // it is in another namespace, and 0 would mean our own group
		return
	}
	_ = unix.Kill(pid, unix.SIGTERM)
	_ = unix.Kill(pid, unix.SIGCONT)
}
