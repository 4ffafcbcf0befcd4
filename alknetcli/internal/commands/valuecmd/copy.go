package valuecmd

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

type copyJSON struct {
	Change int64                   `json:"change,omitempty"`
	Values int                     `json:"values"`
	Names  []credstore.ChangedName `json:"names"`
	DryRun bool                    `json:"dryRun,omitempty"`
}

func (a family) cpCommand() *cobra.Command {
	return a.copying(credstore.CopyOptions{}, command.Spec{
		Use: "cp FROM TO", Short: "Copy a value, or all those under a prefix",
		Long: `
Give two names, or two prefixes that end in "/". All are copied or none, as one
change that "alknet revert --change" undoes.`,
		Example: "alknet cp app/API_TOKEN ci/API_TOKEN\nalknet cp shop/dev/ shop/staging/ --dry-run",
	})
}

func (a family) mvCommand() *cobra.Command {
	return a.copying(credstore.CopyOptions{Move: true}, command.Spec{
		Use: "mv FROM TO", Short: "Rename a value, or all those under a prefix",
		Long:    "It is cp, and removes the sources in the same change. Their history stays\nunder the old names.",
		Example: "alknet mv app/TOKEN app/API_TOKEN\nalknet mv app/ shop/dev/",
	})
}

func (a family) copying(o credstore.CopyOptions, spec command.Spec) *cobra.Command {
	spec.Args = command.Count(2, 2)
	spec.Run = a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) (err error) {
		o.From = app.Name(args[0])
		if o.To, err = app.NewName(args[1]); err != nil {
			return err
		}
		return a.copy(ctx, store, o)
	})
	cmd := spec.Command()
	cmd.Flags().BoolVar(&o.Replace, "force", false, "replace values that differ")
	command.AddDryRun(cmd, &o.DryRun)
	cmd.ValidArgsFunction = a.CompleteNamesAndGroups(2)
	return a.WithJSON(cmd)
}

// copy lists the values that differ in a dry run even without --force, and then fails as the copy would.
func (a family) copy(ctx context.Context, store *credstore.Store, o credstore.CopyOptions) error {
	report, refusal := store.Copy(ctx, o)
	err := refusal
	if o.DryRun && errors.Is(refusal, credstore.ErrConflict) {
		o.Replace = true
		report, err = store.Copy(ctx, o)
	}
	if err != nil {
		return withNearSource(ctx, store, o.From, err)
	}
	for _, grant := range report.Grants {
		output.Warn(fmt.Sprintf("grant %q covers the target and not the source, so its readers get what they could not read", grant))
	}
	result := copyJSON{report.Change, report.Sources, append([]credstore.ChangedName{}, report.Names...), o.DryRun}
	if !o.DryRun {
		return a.Done(result, "%s", describeCopy(o, report, keepsValues(ctx, store)))
	}
	if refusal == nil && !a.JSON {
		output.Say("Would change %s.", output.Plural(len(result.Names), "name"))
	}
	return cmp.Or(a.Report(result, output.NameLines("", result.Names)...), refusal)
}

func describeCopy(o credstore.CopyOptions, report credstore.CopyReport, canRevert bool) string {
	if report.Change == 0 {
		return fmt.Sprintf("Nothing was changed: %q has the same already.", o.To)
	}
	verb := "Copied"
	if o.Move {
		verb = "Moved"
	}
	text := fmt.Sprintf("%s %s from %q to %q.", verb, output.Plural(report.Sources, "value"), o.From, o.To)
	if canRevert {
		text += fmt.Sprintf(` To undo it, run "alknet revert --change %d".`, report.Change)
	}
	return text
}
