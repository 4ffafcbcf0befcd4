package valuecmd

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/envedit"
	"github.com/alknet/vault/alknetcli/internal/programs/texteditor"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
)

func (a family) editCommand() *cobra.Command {
	var prefix string
	cmd := command.Spec{
		Use: "edit", Short: "Change values in an editor, as a .env file",
		Long: `
The editor is $VISUAL or $EDITOR, and its file is private and short-lived. The
result is stored as one change, and a deleted line removes its value. After an
error nothing is stored, and at a terminal you can go back to the text.`,
		Example: "alknet edit --prefix app/",
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, _ []string) error {
			report, err := editValues(ctx, store, prefix)
			if err != nil {
				return err
			}
			sayEdited(report, keepsValues(ctx, store))
			return nil
		}),
	}.Command()
	a.AddPrefix(cmd, &prefix, "edit only the names that start with `PREFIX`")
	return cmd
}

func editValues(ctx context.Context, store *credstore.Store, prefix string) (credstore.EditReport, error) {
	editor := texteditor.FromEnv()
	if editor == "" {
		return credstore.EditReport{}, command.Usagef("no editor is named: set VISUAL or EDITOR")
	}
	edit, err := envedit.Begin(ctx, store, prefix)
	if err != nil {
		return credstore.EditReport{}, err
	}
	defer edit.Wipe()
	text, err := edit.Text()
	if err != nil {
		return credstore.EditReport{}, err
	}
	defer func() { text.Wipe() }()
	for {
		report, err := editOnce(ctx, editor, edit, &text)
		if err == nil {
			return report, nil
		}
		if err := offerToGoBack(err); err != nil {
			return report, err
		}
	}
}

func editOnce(ctx context.Context, editor texteditor.Editor, edit *envedit.Edit, text *secret.Bytes) (credstore.EditReport, error) {
	if err := editor.Edit(ctx, "values.env", text); err != nil {
		return credstore.EditReport{}, err
	}
	return edit.Save(ctx, *text, editingPerson{})
}

// offerToGoBack returns the error to end with, or nil for another round.
func offerToGoBack(failure error) error {
	if errors.Is(failure, terminal.ErrInterrupted) || !terminal.CanAsk() {
		return fmt.Errorf("the edit is given up: %w", failure)
	}
	output.Say("alknet: %v", failure)
	if errors.Is(failure, credstore.ErrChanged) {
		output.Say("If you go back and save, those changes stay, except in names that you changed too.")
	}
	again, err := askYesOrNo("Go back to the text? If not, it is discarded.")
	if err != nil || again {
		return err
	}
	return fmt.Errorf("the edit is given up: %w", failure)
}

// askYesOrNo has no default, since either answer may lose something.
func askYesOrNo(question string) (bool, error) {
	for {
		answer, err := terminal.Ask(question + " [y/n] ")
		if err != nil {
			return false, err
		}
		word, err := answer.ExposeCopy()
		if err != nil {
			return false, err
		}
		switch strings.ToLower(strings.TrimSpace(string(word))) {
		case "y", "yes":
			return true, nil
		case "n", "no":
			return false, nil
		}
	}
}

type editingPerson struct{}

func (editingPerson) Warn(message string) { output.Warn(message) }

func (editingPerson) AllowEmptying(count int) error {
	if !terminal.CanAsk() {
		return errors.New(`the text has no values left; to remove them all, use "alknet rm"`)
	}
	allowed, err := askYesOrNo(fmt.Sprintf("The text has no values left. Remove %s?", output.Plural(count, "value")))
	if err != nil || allowed {
		return err
	}
	return errors.New("nothing was removed")
}

func sayEdited(report credstore.EditReport, canRevert bool) {
	if report.Change == 0 {
		output.Say("Nothing was changed.")
		return
	}
	for _, line := range changeLines(report.Added, report.Replaced, report.Removed) {
		output.Say("%s", line)
	}
	if canRevert {
		output.Say(`Stored. To undo it, run "alknet revert --change %d".`, report.Change)
	} else {
		output.Say("Stored.")
	}
}

// changeLines has a line for each name, after what happens to it.
func changeLines(added, replaced, removed []string) (lines []string) {
	list := func(verb string, names []string) {
		for _, name := range names {
			lines = append(lines, fmt.Sprintf("%-8s %s", verb, terminal.Name(name, true)))
		}
	}
	list("add", added)
	list("replace", replaced)
	list("remove", removed)
	return lines
}
