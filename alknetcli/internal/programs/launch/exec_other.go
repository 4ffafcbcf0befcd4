//go:build !unix

package launch

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
)

// Windows cannot replace a process.
func (p Program) replace(cmd *exec.Cmd) error { return p.supervise(cmd) }

func warnOfScript(_, _ string, _ func(string)) {}

func cannotStart(_ *exec.Cmd, err error) error { return err }

func isPath(name string) bool { return strings.EqualFold(name, "PATH") }

// The console sends these to the program too, which decides when to end.
func relayed() []os.Signal { return []os.Signal{os.Interrupt, syscall.SIGTERM} }

func relay(*os.Process, os.Signal) {}

// Repeat returns the program's exit status.
func (e ExitError) Repeat() int { return e.state.ExitCode() }
