package cli

import (
	"context"
	"os"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/terminal"
	"github.com/alknet/vault/credstore"
)

type valueJSON struct {
	Name   string   `json:"name"`
	Value  *exposed `json:"value,omitempty"`
	Base64 []byte   `json:"valueBase64,omitempty"`
}

func (a *app) getCommand() *cobra.Command {
	cmd := spec{
		use: "get NAME", short: "Print a value",
		long:    "The bytes are exact. A line end is added only on a terminal.",
		example: "alknet get app/API_TOKEN\nalknet get tls/key --out key.pem",
		args:    count(1, 1),
		run:     a.withStore(a.get),
	}.command()
	cmd.ValidArgsFunction = a.completeNames(1)
	return a.withOut(a.withJSON(cmd))
}

func (a *app) get(ctx context.Context, store *credstore.Store, args []string) error {
	value, err := store.Get(ctx, args[0])
	if err != nil {
		return err
	}
	defer value.Wipe()
	if !a.json {
		return a.writeValue(value)
	}
	return value.Expose(func(b []byte) error {
		if !utf8.Valid(b) {
			return a.writeJSON(valueJSON{Name: args[0], Base64: b})
		}
		return a.writeJSON(valueJSON{Name: args[0], Value: &exposed{value}})
	})
}

func (a *app) listCommand() *cobra.Command {
	cmd := spec{
		use: "list [PREFIX]", short: "Print the names, sorted",
		example: "alknet list\nalknet list app/",
		args:    count(0, 1),
		run: a.withStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			names, err := store.List(ctx, append(args, "")[0])
			if err != nil {
				return err
			}
			lines, onTerminal := make([]string, len(names)), terminal.Is(os.Stdout)
			for i, name := range names {
				lines[i] = terminal.Name(name, onTerminal)
			}
			return a.report(append([]string{}, names...), lines...)
		}),
	}.command()
	cmd.ValidArgsFunction = a.completeNames(1)
	return a.withJSON(cmd)
}

func (a *app) rmCommand() *cobra.Command {
	cmd := spec{
		use: "rm NAME...", short: "Remove values",
		long:    "If one name does not exist, none is removed.",
		example: "alknet rm app/OLD_TOKEN",
		args:    count(1, unlimited),
		run: a.withStore(func(ctx context.Context, store *credstore.Store, names []string) error {
			return store.Delete(ctx, names...)
		}),
	}.command()
	cmd.ValidArgsFunction = a.completeNames(unlimited)
	return cmd
}
