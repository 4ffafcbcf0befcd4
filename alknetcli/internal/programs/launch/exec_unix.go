//go:build unix

package launch

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

func (Program) replace(cmd *exec.Cmd) error {
	return cannotStart(cmd, syscall.Exec(cmd.Path, cmd.Args, cmd.Env))
}

// Under "#!/usr/bin/env" the start succeeds, so afterwards is too late to say it.
func warnOfScript(path, name string, warn func(string)) {
	if hasCRLF(firstLine(path)) {
		warn(name + " has CRLF after its #! line: save it with LF line ends")
	}
}

func cannotStart(cmd *exec.Cmd, err error) error {
	if cause, ok := errors.AsType[syscall.Errno](err); ok {
		err = cause // without "fork/exec" and the path
	}
	return fmt.Errorf("cannot start %s: %w", cmd.Args[0], explain(err, firstLine(cmd.Path)))
}

// firstLine returns the start of a file up to its first LF, if it can be read.
func firstLine(path string) string {
	f, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = f.Close() }()
	start, _ := io.ReadAll(io.LimitReader(f, 256)) // as much as Linux reads
	line, _, _ := strings.Cut(string(start), "\n")
	return line
}

func hasCRLF(line string) bool { return strings.HasPrefix(line, "#!") && strings.Contains(line, "\r") }

// explain names the cause of an error that the system blames on the program
// itself, although the program was found.
func explain(err error, line string) error {
	missing, unknown := errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOEXEC)
	command, isScript := strings.CutPrefix(line, "#!")
	words := strings.Fields(command)
	switch {
	case missing && hasCRLF(line):
		return errors.New("the carriage return is taken as part of its interpreter's name")
	case missing && isScript && len(words) > 0:
		return fmt.Errorf("the interpreter %q on its #! line does not exist", words[0])
	case missing:
		return errors.New("the loader that it was built for does not exist")
	case unknown && strings.HasPrefix(line, "\ufeff#!"):
		return errors.New("it has a BOM before its #! line; save it without one")
	case unknown && !isScript:
		return errors.New("it is not a program for this system, and has no #! line")
	}
	return err
}
