package child

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/windows"
)

// Run is [Replace], since Windows has no signal that asks a process to end.
func Run(cmd *exec.Cmd) (ending syscall.Signal, err error) { return 0, Replace(cmd) }

// Replace starts cmd and waits for it. If it fails the error is an [ExitError].
func Replace(cmd *exec.Cmd) error {
	// The console sends these to the program too, which decides when to end.
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	defer signal.Stop(signals)
	if isBatch(cmd.Path) {
		if err := throughShell(cmd); err != nil {
			return err
		}
	}
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return ExitError{Status: exit.ExitCode()}
	}
	return err
}

// throughShell starts cmd.exe itself. Windows would too, but with quotes that the
// shell takes apart (go.dev/issue/17149).
func throughShell(cmd *exec.Cmd) error {
	system, err := windows.GetSystemDirectory()
	if err != nil {
		return err
	}
	line, err := batchLine(filepath.FromSlash(cmd.Path), cmd.Args[1:])
	cmd.Path = filepath.Join(system, "cmd.exe")
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: line}
	return err
}

// Repeat returns the program's exit status.
func (e ExitError) Repeat() int { return e.Status }
