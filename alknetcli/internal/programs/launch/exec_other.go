//go:build !unix

package launch

import "os/exec"

// Windows cannot replace a process.
func (p Program) replace(cmd *exec.Cmd) error { return p.supervise(cmd) }

func warnOfScript(_, _ string, _ func(string)) {}

func cannotStart(_ *exec.Cmd, err error) error { return err }
