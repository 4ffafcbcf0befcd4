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
	entries, _ := os.ReadDir("/dev/fd")
	for _, entry := range entries {
		fd, _ := strconv.Atoi(entry.Name())
		flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0)
		if fd > unix.Stderr && err == nil && flags&unix.FD_CLOEXEC == 0 {
			_ = unix.Close(fd)
		}
	}
}

// terminate also wakes a stopped process, so that it can wipe its keys.
func terminate(pid int) {
	if pid <= 0 { // it is in another namespace, and 0 would mean our own group
		return
	}
	_ = unix.Kill(pid, unix.SIGTERM)
	_ = unix.Kill(pid, unix.SIGCONT)
}
