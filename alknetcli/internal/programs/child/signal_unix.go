//go:build unix

package launch

import (
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"
)

// relayed returns the signals that people send to programs. One that is ignored,
// as under nohup, is left so, and the program inherits that.
func relayed() []os.Signal {
	all := []os.Signal{unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGABRT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGWINCH}
	return slices.DeleteFunc(all, signal.Ignored)
}

// relay passes on a signal, unless the terminal has sent it to the program too.
// Many programs take a second Ctrl-C as the order to skip their clean-up.
func relay(program *os.Process, sig os.Signal) {
	terminalSends := sig == unix.SIGINT || sig == unix.SIGQUIT || sig == unix.SIGWINCH
	if terminalSends && sharesForeground(program) {
		return
	}
	_ = program.Signal(sig) // it may have just ended
}

// sharesForeground reports whether the terminal signals both the program and this
// process. Go does not tell who sent a signal, so this has to stand for it.
func sharesForeground(program *os.Process) bool {
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return false
	}
	defer func() { _ = tty.Close() }()
	foreground, err := unix.IoctlGetInt(int(tty.Fd()), unix.TIOCGPGRP)
	if err != nil {
		return false
	}
	group, err := unix.Getpgid(program.Pid)
	return err == nil && group == foreground && group == syscall.Getpgrp()
}

// Repeat ends this process by the signal that ended the program, since a shell's
// loop stops for that and not for a status. Otherwise it returns the exit status.
func (e ExitError) Repeat() int {
	wait, ok := e.state.Sys().(syscall.WaitStatus)
	if !ok || !wait.Signaled() {
		return e.state.ExitCode()
	}
	sig := int(wait.Signal())
	status := 128 + sig
	// Go's runtime would ignore some signals and print its stacks for others. A
	// shell in its place does neither, and has no secrets for a core dump.
	script := fmt.Sprintf("ulimit -c 0; kill -%d $$; exit %d", sig, status)
	_ = syscall.Exec("/bin/sh", []string{"sh", "-c", script}, nil)
	return status
}
