package grantcmd

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

type addJSON struct {
	credstore.Grant
	Trust string `json:"trust"`
}

func (a family) addCommand() *cobra.Command {
	var g credstore.Grant
	cmd := command.Spec{
		Use: "add NAME", Short: "Make a grant, or widen it",
		Long: `
It prints the reader's settings. A reader gets its recipient from "alknet key
age", or uses an age or SSH key that it has.`,
		Example: `alknet grant add web --prefix web/ --to age1... --to "$(cat ssh_host_ed25519_key.pub)"`,
		Args:    command.Count(1, 1),
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			g.Name = args[0]
			return a.add(ctx, store, g)
		}),
	}.Command()
	addParts(cmd, &g)
	return a.WithJSON(cmd)
}

func (a family) add(ctx context.Context, store *credstore.Store, add credstore.Grant) error {
	whole, err := store.AddGrant(ctx, add)
	if err != nil {
		return err
	}
	for _, prefix := range add.Prefixes {
		if !strings.HasSuffix(prefix, "/") {
			output.Warn(fmt.Sprintf(`the prefix %q has no final "/", so it also selects every longer name that starts so`, prefix))
		}
		if names, err := store.List(ctx, prefix); err == nil && len(names) == 0 {
			output.Warn(fmt.Sprintf("no name starts with %q yet, so the grant gives nothing under it", prefix))
		}
	}
	trust, err := a.Node.Trust(ctx)
	if err != nil {
		return err
	}
	if !a.JSON {
		output.Say("Grant %s has %s and %s. Give each reader these settings:", whole.Name,
			countPrefixes(len(whole.Prefixes)), output.Plural(len(whole.Recipients), "recipient"))
	}
	return a.Report(addJSON{whole, trust.String()}, "ALKNET_GRANT="+whole.Name, "ALKNET_TRUST="+trust.String())
}

func countPrefixes(n int) string {
	if n == 1 {
		return "1 prefix"
	}
	return fmt.Sprintf("%d prefixes", n)
}

func (a family) rmCommand() *cobra.Command {
	var g credstore.Grant
	cmd := command.Spec{
		Use: "rm NAME", Short: "Remove a grant, or some of its prefixes or recipients",
		Long:    "A grant that is left with no prefix or no recipient is removed.",
		Example: "alknet grant rm web --to age1...\nalknet grant rm web",
		Args:    command.Count(1, 1),
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, args []string) error {
			g.Name = args[0]
			return remove(ctx, store, g)
		}),
	}.Command()
	addParts(cmd, &g)
	return cmd
}

func remove(ctx context.Context, store *credstore.Store, g credstore.Grant) error {
	gone, err := store.RemoveGrant(ctx, g)
	if err != nil {
		return err
	}
	if gone {
		output.Say("Removed grant %s.", g.Name)
	} else {
		output.Say("Narrowed grant %s.", g.Name)
	}
	output.Say("What was read stays known, and exported views still open: replace those credentials with their providers.")
	return nil
}
