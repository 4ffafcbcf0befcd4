package historycmd

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

type revertJSON struct {
	Name    string                  `json:"name,omitempty"`
	Prefix  string                  `json:"prefix,omitempty"`
	To      int64                   `json:"to,omitempty"`
	Change  int64                   `json:"change,omitempty"`
	Names   int                     `json:"names"`
	DryRun  bool                    `json:"dryRun,omitempty"`
	Effects []credstore.ChangedName `json:"effects,omitempty"`
}

func (a family) revertCommand() *cobra.Command {
	var o credstore.RevertOptions
	var to, change command.Change
	cmd := command.Spec{
		Use: "revert {NAME | --change N | --prefix PREFIX --to N}", Short: "Bring back earlier values, or undo a whole change",
		Long: `
It stores a name's previous value again, as a new change, so a second revert
swaps the two back. It also revives a removed name, which only rm undoes.
With --to it can safely be repeated.

With --change it undoes all of a change, such as an import, or else nothing: not
if one of its names has changed since, or a value is no longer kept.

With --prefix it makes every name under it as it was at change N, and so removes
those that are newer. That too is all or nothing.

"alknet history" shows the numbers, and --dry-run the names.`,
		Example: "alknet revert app/API_TOKEN\nalknet revert app/API_TOKEN --to 7\nalknet revert --change 12\nalknet revert --prefix app/ --to 7 --dry-run",
		Args: func(cmd *cobra.Command, args []string) error {
			hasPrefix := cmd.Flags().Changed("prefix")
			switch {
			case hasPrefix && to == 0:
				return errors.New("--prefix needs --to, with the change to go back to")
			case hasPrefix || change != 0:
				return command.Count(0, 0)(cmd, args)
			}
			return command.Count(1, 1)(cmd, args)
		},
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			o.To, o.Change = int64(to), int64(change)
			if len(args) == 0 {
				return a.revertMany(ctx, store, o)
			}
			return a.revertName(ctx, store, app.Name(args[0]), o)
		}),
	}.Command()
	cmd.Flags().Var(&to, "to", "go back to change `N`")
	cmd.Flags().Var(&change, "change", "undo change `N`")
	cmd.Flags().StringVar(&o.Prefix, "prefix", "", "revert every name that starts with `PREFIX`")
	command.AddDryRun(cmd, &o.DryRun)
	cmd.MarkFlagsMutuallyExclusive("to", "change")
	cmd.ValidArgsFunction = a.CompleteNames(1)
	return a.WithJSON(cmd)
}

func (a family) revertName(ctx context.Context, store *credstore.Store, name string, o credstore.RevertOptions) (err error) {
	// An empty name must not be taken for the empty prefix, which is every name.
	if o.Name, err = credstore.NormalizeName(name); err != nil {
		return err
	}
	report, err := store.RevertWith(ctx, o)
	if err != nil {
		return err
	}
	result := revertJSON{Name: name, To: report.To, Names: 1}
	if o.DryRun {
		return a.reportDryRun(result, report)
	}
	return a.Done(result, "%q has its value of change %d again.", name, report.To)
}

func (a family) revertMany(ctx context.Context, store *credstore.Store, o credstore.RevertOptions) error {
	report, err := store.RevertWith(ctx, o)
	if err != nil {
		return fmt.Errorf("nothing was reverted: %w", err)
	}
	result := revertJSON{Prefix: o.Prefix, To: report.To, Change: o.Change, Names: len(report.Names)}
	names := output.Plural(result.Names, "name")
	switch {
	case o.DryRun:
		return a.reportDryRun(result, report)
	case o.Change != 0:
		return a.Done(result, "Undid change %d, for %s.", o.Change, names)
	}
	return a.Done(result, "Every name under %q is as it was at change %d; that changed %s.", o.Prefix, o.To, names)
}

func (a family) reportDryRun(result revertJSON, report credstore.RevertReport) error {
	result.DryRun, result.Effects = true, report.Names
	if !a.JSON {
		output.Say("Would change %s.", output.Plural(len(report.Names), "name"))
	}
	return a.Report(result, output.NameLines("", report.Names)...)
}
