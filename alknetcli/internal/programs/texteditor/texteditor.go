// Package texteditor lets a person change a secret text in their own editor.
package texteditor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/alknet/vault/alknetcli/internal/programs/privatefile"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// Editor is a command, to which a file's path is added.
type Editor string

// FromEnv returns the editor that VISUAL or EDITOR names, or "".
func FromEnv() Editor {
	return Editor(cmp.Or(strings.TrimSpace(os.Getenv("VISUAL")), strings.TrimSpace(os.Getenv("EDITOR"))))
}

// Edit replaces text by what the editor saved, even if it then failed, so that no
// typing is lost. The file, and whatever the editor puts beside it, is private and
// lasts only as long as the call.
func (e Editor) Edit(ctx context.Context, name string, text *secret.Bytes) (err error) {
	folder, err := privatefile.NewFolder()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, folder.Close()) }()
	path, err := folder.Write(name, *text)
	if err != nil {
		return err
	}
	errEditor := e.run(ctx, path)
	saved, err := input.ReadFile(path, input.File)
	if err == nil {
		text.Wipe()
		*text = secret.Take(saved)
	}
	return cmp.Or(errEditor, err)
}

func (e Editor) run(ctx context.Context, path string) error {
	// The terminal sends these to the editor too, which decides what they mean.
	keys := make(chan os.Signal, 1)
	signal.Notify(keys, os.Interrupt, syscall.SIGQUIT)
	defer signal.Stop(keys)

	words := e.words()
	cmd := exec.CommandContext(ctx, words[0], append(words[1:], path)...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		// Not wrapped, or the editor's status would pass for the command's.
		return fmt.Errorf("the editor failed: %s", err.Error())
	}
	return nil
}

func (e Editor) words() []string {
	if runtime.GOOS != "windows" {
		// Without the trap, a Ctrl-C that the editor survives would end its shell.
		return []string{"/bin/sh", "-c", "trap : INT QUIT; " + string(e) + ` "$@"`, "sh"}
	}
	if _, err := exec.LookPath(string(e)); err == nil {
		return []string{string(e)} // a path, which may have spaces
	}
	return strings.Fields(string(e))
}
