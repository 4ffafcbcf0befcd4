//go:build unix

package child

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
)

// Replace runs cmd, whose streams must be files, as if it took this process's place:
// afterwards, that can only clean up and end. If cmd fails the error is an [ExitError].
func Replace(cmd *exec.Cmd) error {
	if isInit() {
		defer giveOwnJob(cmd)()
		return run(cmd, everySignal(), func(os.Signal) {})
	}
	// This process stops only once the program has, which may first put the terminal in
	// order. Go never gives SIGTSTP its default action back.
	return run(cmd, append(usualSignals(), unix.SIGTSTP), func(os.Signal) {})
}

// Run is [Replace] for a process that goes on afterwards. It returns the signal that
// has asked it not to, or 0. What Ctrl-C means is for the program to decide.
func Run(cmd *exec.Cmd) (ending syscall.Signal, err error) {
	err = run(cmd, usualSignals(), func(sig os.Signal) {
		if sig == unix.SIGTERM || sig == unix.SIGHUP {
			ending, _ = sig.(syscall.Signal)
		}
	})
	return ending, err
}

func run(cmd *exec.Cmd, relayed []os.Signal, seen func(os.Signal)) error {
	signals, changes := make(chan os.Signal, 64), make(chan os.Signal, 1)
	// One that is ignored, as under nohup, is left so, and the program inherits that.
	signal.Notify(signals, slices.DeleteFunc(relayed, signal.Ignored)...)
	defer signal.Stop(signals)
	signal.Notify(changes, unix.SIGCHLD)
	defer signal.Stop(changes)

	// Linux can tie a child to the thread that starts it.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	if err := cmd.Start(); err != nil {
		return err
	}
	defer func() { _ = cmd.Process.Release() }()
	for {
		select {
		case sig := <-signals:
			seen(sig)
			relay(cmd.Process, sig)
		case <-changes:
			if ended, err := collect(cmd.Process); ended {
				return err
			}
		}
	}
}

// isInit reports whether this is a container's first process, which inherits its orphans.
func isInit() bool { return os.Getpid() == 1 }

// giveOwnJob has what the terminal sends reach the program alone, so that every signal
// to this process can be passed on.
func giveOwnJob(cmd *exec.Cmd) (release func()) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Setpgid = true
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return func() {}
	}
	cmd.SysProcAttr.Foreground, cmd.SysProcAttr.Ctty = !terminal.InBackground(), int(tty.Fd())
	return func() { _ = tty.Close() }
}

// collect takes note of every child that has ended or stopped.
func collect(program *os.Process) (ended bool, err error) {
	which := program.Pid
	if isInit() {
		which = -1
	}
	for {
		var status unix.WaitStatus
		pid, err := unix.Wait4(which, &status, unix.WNOHANG|unix.WUNTRACED, nil)
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return true, err
		case pid == 0:
			return false, nil
		case pid != program.Pid:
		case status.Stopped():
			stopWith(program, status.StopSignal())
		case status.Signaled():
			return true, ExitError{Signal: status.Signal()}
		case status.ExitStatus() != 0:
			return true, ExitError{Status: status.ExitStatus()}
		default:
			return true, nil
		}
	}
}

// stopWith gives the shell its terminal back, which it waits for this process to do.
// The SIGCONT that follows is passed on. Any other stop has reached the whole job, or
// came from someone who will continue the program alone.
func stopWith(program *os.Process, sig syscall.Signal) {
	switch {
	case isInit() && sig == unix.SIGTSTP: // there is no shell, and nothing stops a first process
		_ = unix.Kill(-program.Pid, unix.SIGCONT)
	case sig == unix.SIGTSTP, sig == unix.SIGSTOP && sharesForeground(program):
		_ = unix.Kill(os.Getpid(), unix.SIGSTOP)
	}
}
