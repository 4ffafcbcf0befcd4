package historycmd

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

func (a family) historyCommand() *cobra.Command {
	var o credstore.ChangesOptions
	var prefix app.Prefix
	var change command.Change
	cmd := command.Spec{
		Use: "history [NAME]", Short: "Print a name's kept changes, or the store's last ones, newest first",
		Long: `
With no name it lists the changes of values, and the names that each touched.
Who made a change is the writer's own word: user@host, or ALKNET_ACTOR.

It never prints a value: "alknet get NAME --at CHANGE" does.`,
		Example: "alknet history app/API_TOKEN\nalknet history --prefix app/ --limit 5\nalknet history --change 12",
		Args: func(cmd *cobra.Command, args []string) error {
			flags := cmd.Flags()
			switch {
			case len(args) > 0 && (flags.Changed("prefix") || flags.Changed("limit") || change != 0):
				return errors.New("--prefix, --limit and --change are for history with no name")
			case o.Limit < 1:
				return errors.New("--limit must be 1 or more")
			}
			return command.Count(0, 1)(cmd, args)
		},
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			if len(args) > 0 {
				return a.history(ctx, store, app.Name(args[0]))
			}
			if o.Change = int64(change); change == 0 {
				o.Prefix = prefix.Value()
			}
			return a.changes(ctx, store, o)
		}),
	}.Command()
	a.AddPrefix(cmd, &prefix, "only the names that start with `PREFIX`")
	command.AddNumber(cmd, &o.Limit, "limit", 20, "at most `N` changes")
	cmd.Flags().Var(&change, "change", "change `N` alone, with all of its names")
	cmd.MarkFlagsMutuallyExclusive("change", "limit")
	cmd.MarkFlagsMutuallyExclusive("change", "prefix")
	cmd.ValidArgsFunction = a.CompleteNames(1)
	return a.WithJSON(cmd)
}

func (a family) history(ctx context.Context, store *credstore.Store, name string) error {
	history, err := store.History(ctx, name)
	if err != nil {
		return err
	}
	lines := make([]string, len(history))
	for i, r := range history {
		lines[i] = output.ChangeLine(r.Change, r.Time, r.Action, r.By)
	}
	return a.Report(append([]credstore.Revision{}, history...), lines...)
}

type changeJSON struct {
	Change int64                   `json:"change"`
	Time   time.Time               `json:"time"`
	Action string                  `json:"action"`
	By     string                  `json:"by"`
	Names  []credstore.ChangedName `json:"names"`
}

func (a family) changes(ctx context.Context, store *credstore.Store, o credstore.ChangesOptions) error {
	const namesShown = 10
	changes, err := store.Changes(ctx, o)
	if err != nil {
		return err
	}
	result := make([]changeJSON, len(changes))
	var lines []string
	for i, c := range changes {
		result[i] = changeJSON{c.Seq, c.Time, c.Action, c.By, append([]credstore.ChangedName{}, c.Names...)}
		shown := c.Names
		if o.Change == 0 {
			shown = shown[:min(len(shown), namesShown)]
		}
		lines = append(lines, output.ChangeLine(c.Seq, c.Time, c.Action, c.By))
		lines = append(lines, output.NameLines("      ", shown)...)
		if more := len(c.Names) - len(shown); more > 0 {
			lines = append(lines, fmt.Sprintf(`      and %d more: "alknet history --change %d" lists them`, more, c.Seq))
		}
	}
	return a.Report(result, lines...)
}
