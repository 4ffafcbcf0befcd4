// Package launch starts a program with credentials in its environment or in
// private files, and can mask them in its output.
package launch

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/alknet/vault/credstore"
)

// Program is a command, and the values that it gets.
type Program struct {
	Argv []string
	// Variables are added to this process's environment.
	Variables credstore.Credentials
	// Files are written to private files. Each name is the variable for the path.
	Files credstore.Credentials
	// Redact masks all of the values in the program's output.
	Redact bool
	// Unmasked names the variables that Redact is to leave alone.
	Unmasked []string
	Warn     func(message string)
}

// Run starts the program with every value, or does not start it at all. On Unix
// it takes the place of this process, unless files or output need looking after.
// Otherwise Run waits, and returns a child.ExitError if the program failed.
func (p Program) Run() error {
	env, storedPath, err := environment(p.Variables)
	if err != nil {
		return err
	}
	path, err := find(p.Argv[0], storedPath)
	if err != nil {
		return err
	}
	warnOfScript(path, p.Argv[0], p.Warn)
	cmd := &exec.Cmd{Path: path, Args: p.Argv, Env: env, Stdin: os.Stdin, Stdout: os.Stdout, Stderr: os.Stderr}
	if len(p.Files) > 0 || p.Redact {
		err = p.supervise(cmd)
	} else {
		err = p.replace(cmd)
	}
	if errors.Is(err, syscall.E2BIG) && len(p.Variables) > 0 {
		largest := slices.MaxFunc(p.Variables, func(a, b credstore.Credential) int { return a.Value.Len() - b.Value.Len() })
		return fmt.Errorf("the values are together too large for the environment; the largest is %q, with %d bytes",
			largest.Name, largest.Value.Len())
	}
	return err
}

// VariableKey is the same for two names that the system takes for one variable.
func VariableKey(name string) string {
	if runtime.GOOS == "windows" {
		return strings.ToLower(name)
	}
	return name
}

// environment returns this process's environment with the variables, and the
// PATH among those.
func environment(variables credstore.Credentials) (env []string, storedPath string, err error) {
	replaced := map[string]credstore.Credential{}
	for _, v := range variables {
		if other, clash := replaced[VariableKey(v.Name)]; clash && !other.Value.Equal(v.Value) {
			return nil, "", fmt.Errorf("%q and %q have different values, and are one variable on this system: remove or rename one", other.Name, v.Name)
		}
		err := v.Value.Expose(func(value []byte) error {
			env = append(env, v.Name+"="+string(value))
			if VariableKey(v.Name) == VariableKey("PATH") {
				storedPath = string(value)
			}
			return check(v.Name, value)
		})
		if err != nil {
			return nil, "", &credstore.Failure{Name: v.Name, Err: err}
		}
		replaced[VariableKey(v.Name)] = v
	}
	inherited := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		_, found := replaced[VariableKey(name)]
		return found
	})
	return append(inherited, env...), storedPath, nil
}

func check(name string, value []byte) error {
	// The size of NAME=value and its NUL. macOS limits only the total.
	limit := map[string]int{"linux": 32 * os.Getpagesize(), "windows": 32767}[runtime.GOOS]
	switch {
	case bytes.IndexByte(value, 0) >= 0:
		return errors.New("the environment cannot hold a value with a NUL byte")
	case limit > 0 && len(name)+len(value)+2 > limit:
		return fmt.Errorf("%d bytes are too large for the environment, which takes %d for one variable", len(value), limit)
	case runtime.GOOS == "windows" && !utf8.Valid(value):
		return errors.New("the environment cannot hold a value that is not text")
	}
	return nil
}
