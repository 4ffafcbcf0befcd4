package valuecmd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/envedit"
	"github.com/alknet/vault/alknetcli/internal/programs/child"
	"github.com/alknet/vault/alknetcli/internal/programs/texteditor"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
)

func (a family) editCommand() *cobra.Command {
	var prefix app.Prefix
	cmd := command.Spec{
		Use: "edit [PREFIX]", Short: "Change values in an editor, as a .env file",
		Long: `
The editor is $VISUAL, $EDITOR or the system's own, and its file is private and
short-lived. The result is stored as one change, and a deleted line removes its
value. After an error nothing is stored, and at a terminal you can go back to the text.`,
		Example: "alknet edit app/",
		Args:    command.Count(0, 1),
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			if err := prefix.SetFrom(args); err != nil {
				return err
			}
			return edit(ctx, store, prefix.Value())
		}),
	}.Command()
	a.AddPrefix(cmd, &prefix, "edit only the names that start with `PREFIX`")
	cmd.ValidArgsFunction = a.CompleteGroups(1)
	return cmd
}

func edit(ctx context.Context, store *credstore.Store, prefix string) error {
	const atOnce = 2 * time.Second
	if err := app.RefuseSecret(prefix); err != nil {
		return err
	}
	start := time.Now()
	report, err := editValues(ctx, store, prefix)
	if err != nil {
		return err
	}
	for _, name := range report.Added {
		if app.WarnIfJoined(prefix, name) {
			break
		}
	}
	sayEdited(report, keepsValues(ctx, store))
	if report.Change == 0 && time.Since(start) < atOnce {
		output.Say(`If the editor opened a window and returned at once, tell it to wait, as in EDITOR="code --wait".`)
	}
	return nil
}

func editValues(ctx context.Context, store *credstore.Store, prefix string) (credstore.EditReport, error) {
	editor := texteditor.Find()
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
	if err := editor.Edit("values.env", text, output.Warn); err != nil {
		return credstore.EditReport{}, err
	}
	return edit.Save(ctx, *text, editingPerson{})
}

// offerToGoBack returns the error to end with, or nil for another round.
func offerToGoBack(failure error) error {
	isEnding := errors.Is(failure, terminal.ErrInterrupted) || errors.As(failure, new(child.ExitError))
	if isEnding || !terminal.CanAsk() {
		return fmt.Errorf("the edit is given up: %w", failure)
	}
	output.Say("alknet: %v", failure)
	if errors.Is(failure, credstore.ErrChanged) {
		output.Say("If you go back and save, those changes stay, except in names that you changed too.")
	}
	again, err := terminal.AskYesOrNo("Go back to the text? If not, it is discarded.")
	if err != nil || again {
		return err
	}
	return fmt.Errorf("the edit is given up: %w", failure)
}

type editingPerson struct{}

func (editingPerson) Warn(message string) { output.Warn(message) }

func (editingPerson) AllowEmptying(count int) error {
	if !terminal.CanAsk() {
		return errors.New(`the text has no values left; to remove them all, use "alknet rm"`)
	}
	allowed, err := terminal.AskYesOrNo(fmt.Sprintf("The text has no values left. Remove %s?", output.Plural(count, "value")))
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
