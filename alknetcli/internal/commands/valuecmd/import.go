package valuecmd

import (
	"context"
	"errors"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/importfile"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

type importJSON struct {
	Added     int `json:"added"`
	Replaced  int `json:"replaced"`
	Unchanged int `json:"unchanged"`
}

type importPlanJSON struct {
	importJSON
	DryRun        bool     `json:"dryRun"`
	AddedNames    []string `json:"addedNames"`
	ReplacedNames []string `json:"replacedNames"`
}

type importFlags struct {
	importfile.Options
	prefix        app.Prefix
	force, dryRun bool
}

func (a family) importCommand() *cobra.Command {
	var o importFlags
	cmd := command.Spec{
		Use: "import FILE", Short: "Store the values of a .env file or a JSON object",
		Long: `
All are stored or none. "$" is expanded only with --expand. FILE may be an age
file that was made for "alknet key age".`,
		Example: "alknet import .env --prefix app/\nalknet import config.json --flatten --force --dry-run",
		Args:    command.Count(1, 1),
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			return a.importFile(ctx, store, args[0], o)
		}),
	}.Command()
	a.AddPrefix(cmd, &o.prefix, "put `PREFIX` before each name")
	cmd.Flags().BoolVar(&o.force, "force", false, "replace values that differ")
	cmd.Flags().BoolVar(&o.Strict, "strict", false, "refuse a file that gives a warning")
	cmd.Flags().BoolVar(&o.Expand, "expand", false, "replace $NAME, ${NAME} and ${NAME:-default}, outside single quotes, by earlier values of the file")
	cmd.Flags().BoolVar(&o.Flatten, "flatten", false, `join the keys of nested JSON, and the positions in arrays, by "/"`)
	command.AddDryRun(cmd, &o.dryRun)
	return a.WithJSON(cmd)
}

func (a family) importFile(ctx context.Context, store *credstore.Store, file string, o importFlags) error {
	if err := app.RefuseSecret(o.prefix.Value()); err != nil {
		return err
	}
	command.SpareMemory()
	arrays := map[string]bool{}
	o.Array = func(name string) { arrays[name] = true }
	o.Decrypt = func(sealed []byte) ([]byte, error) { return a.Node.DecryptAge(ctx, sealed) }
	o.Warn = func(message string) { output.Warn(file + ": " + message) }
	credentials, err := importfile.Read(file, o.Options)
	if err != nil {
		return err
	}
	defer credentials.Wipe()
	o.prefix.Announce()
	prefix, warned := o.prefix.Value(), false
	for i := range credentials {
		credentials[i].Name = prefix + credentials[i].Name
		warned = warned || app.WarnIfJoined(prefix, credentials[i].Name)
	}
	if err := warnOfOldElements(ctx, store, prefix, arrays, credentials); err != nil {
		return err
	}
	if o.dryRun {
		err = a.planImport(ctx, store, credentials, o.force)
	} else {
		err = a.importAll(ctx, store, credentials, o.force)
	}
	if err == nil && o.Flatten {
		sayGroups(prefix, credentials)
	}
	return err
}

func (a family) importAll(ctx context.Context, store *credstore.Store, credentials credstore.Credentials, force bool) error {
	progress, end := terminal.Progress("Importing")
	r, err := store.Import(ctx, credentials, force, progress)
	end()
	if err != nil {
		return err
	}
	return a.Done(importJSON(r), "Imported %s: %d added, %d replaced, %d unchanged.",
		output.Plural(len(credentials), "value"), r.Added, r.Replaced, r.Unchanged)
}

// planImport lists the values that differ even without force, and then fails as
// the import would.
func (a family) planImport(ctx context.Context, store *credstore.Store, credentials credstore.Credentials, force bool) error {
	plan, refusal := store.PlanImport(ctx, credentials, force)
	err := refusal
	if errors.Is(refusal, credstore.ErrConflict) {
		plan, err = store.PlanImport(ctx, credentials, true)
	}
	if err != nil {
		return err
	}
	counts := importJSON{Added: len(plan.Added), Replaced: len(plan.Replaced)}
	counts.Unchanged = len(credentials) - counts.Added - counts.Replaced
	result := importPlanJSON{counts, true, append([]string{}, plan.Added...), append([]string{}, plan.Replaced...)}
	if err := a.Report(result, changeLines(plan.Added, plan.Replaced, nil)...); err != nil {
		return err
	}
	if refusal == nil && !a.JSON {
		output.Say("Would import %s: %d added, %d replaced, %d unchanged.",
			output.Plural(len(credentials), "value"), counts.Added, counts.Replaced, counts.Unchanged)
	}
	return refusal
}
