// Package texteditor lets a person change a secret text in their own editor.
package texteditor

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"

	"github.com/alknet/vault/alknetcli/internal/programs/child"
	"github.com/alknet/vault/alknetcli/internal/programs/privatefile"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// Edit replaces text by what the editor saved, even if it then failed, so that no
// typing is lost. The file, and whatever the editor puts beside it, is private and
// lasts only as long as the call, or else warn is told.
//
// The error is a child.ExitError only if a signal has asked this process to end.
func (e Editor) Edit(name string, text *secret.Bytes, warn func(string)) error {
	folder, err := privatefile.NewFolder()
	if err != nil {
		return err
	}
	defer folder.Close(warn)
	path, err := folder.Write(name, *text)
	if err != nil {
		return err
	}
	errEditor := e.run(path)
	saved, err := input.ReadFile(path, input.File)
	if err == nil {
		text.Wipe()
		*text = secret.Take(saved)
	}
	return cmp.Or(errEditor, err)
}

func (e Editor) run(path string) error {
	defer terminal.KeepModes(os.Stdin)() // an editor that is killed leaves its own
	words := e.command(path)
	cmd := exec.Command(words[0], words[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	ending, err := child.Run(cmd)
	switch {
	case ending != 0:
		return child.ExitError{Signal: ending}
	case errors.As(err, new(child.ExitError)): // not wrapped, or its status would pass for the command's
		return fmt.Errorf("the editor failed: %s", err.Error())
	case err != nil:
		return fmt.Errorf("the editor failed: %w", err)
	}
	return nil
}
