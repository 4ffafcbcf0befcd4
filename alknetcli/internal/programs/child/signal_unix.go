//go:build unix

package child

import (
	"fmt"
	"os"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
)

// usualSignals returns those that people send to programs.
func usualSignals() []os.Signal {
	return []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGABRT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGWINCH, unix.SIGCONT}
}

// everySignal leaves out those that tell of this process itself. An image may name any
// other as its stop signal, such as systemd's RTMIN+3.
func everySignal() (all []os.Signal) {
	const last = 64
	own := []syscall.Signal{unix.SIGCHLD, unix.SIGPIPE, unix.SIGURG}
	for sig := syscall.Signal(1); sig <= last; sig++ {
		if !slices.Contains(own, sig) {
			all = append(all, sig)
		}
	}
	return all
}

// relay passes on a signal, unless the terminal has sent it to the program too.
// Many programs take a second Ctrl-C as the order to skip their clean-up.
func relay(program *os.Process, sig os.Signal) {
	terminalSends := sig == unix.SIGINT || sig == unix.SIGQUIT || sig == unix.SIGWINCH || sig == unix.SIGTSTP
	if terminalSends && sharesForeground(program) {
		return
	}
	_ = program.Signal(sig) // it may have just ended
}

// sharesForeground reports whether the terminal signals both the program and this
// process. Go does not tell who sent a signal, so this has to stand for it.
func sharesForeground(program *os.Process) bool {
	foreground, hasTerminal := terminal.Foreground()
	group, err := unix.Getpgid(program.Pid)
	return hasTerminal && err == nil && group == foreground && group == syscall.Getpgrp()
}

// Repeat ends this process by the signal, if there is one, since a shell's loop
// stops for that and not for a status. Otherwise it returns the exit status.
func (e ExitError) Repeat() int {
	if e.Signal == 0 {
		return e.Status
	}
	status := 128 + int(e.Signal)
	// Go's runtime would ignore some signals and print its stacks for others. A
	// shell in its place does neither, and has no secrets for a core dump.
	script := fmt.Sprintf("ulimit -c 0; kill -%d $$; exit %d", e.Signal, status)
	_ = syscall.Exec("/bin/sh", []string{"sh", "-c", script}, nil)
	return status
}
