package vaultcmd

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

type retireJSON struct {
	Below   uint32 `json:"below,omitempty"`
	Phrase  string `json:"phrase,omitempty"`
	MovedTo string `json:"movedTo,omitempty"`
	DryRun  bool   `json:"dryRun"`
	GivenUp int    `json:"givenUp,omitempty"`
}

func (a family) retireCommand() *cobra.Command {
	var below command.KeyVersion
	var result retireJSON
	var lost bool
	cmd := command.Spec{
		Use: "retire", Short: "Make the store refuse old keys",
		Long: `
It is refused while a record needs those keys. A retired phrase's file is moved
aside, never deleted, since funds or logins may depend on it. Run it on each
node to move that node's file.

If a phrase is lost for good in the middle of a rekey, --lost retires it all the
same. Grants stay. The values that were still under it then count as damaged,
until they are set, removed or purged.`,
		Example: "alknet vault retire --below v3\nalknet vault retire --phrase 5ae6565f65ff70a7",
		Run: a.WithStore(func(ctx context.Context, store *credstore.Store, _ []string) error {
			if lost {
				return a.retireLost(ctx, result)
			}
			result.Below = uint32(below)
			return a.retire(ctx, store, result)
		}),
	}.Command()
	cmd.Flags().Var(&below, "below", "retire the key versions below this one")
	cmd.Flags().StringVar(&result.Phrase, "phrase", "", "retire the phrase with this `FINGERPRINT`")
	cmd.Flags().BoolVar(&lost, "lost", false, "give up the values that are still under the phrase")
	command.AddDryRun(cmd, &result.DryRun)
	cmd.MarkFlagsMutuallyExclusive("below", "phrase")
	cmd.MarkFlagsMutuallyExclusive("lost", "below")
	cmd.MarkFlagsMutuallyExclusive("lost", "dry-run")
	cmd.MarkFlagsOneRequired("below", "phrase")
	_ = cmd.RegisterFlagCompletionFunc("phrase", a.CompleteFingerprints)
	return a.WithJSON(cmd)
}

func (a family) retire(ctx context.Context, store *credstore.Store, result retireJSON) (err error) {
	what := "phrase " + result.Phrase
	if result.Below != 0 {
		what = fmt.Sprintf("the key versions below v%d", result.Below)
	}
	if result.DryRun {
		if err := checkRetire(ctx, store, result); err != nil {
			return err
		}
		return a.Report(result, "Would retire "+what+".")
	}
	if result.Below != 0 {
		err = store.RetireBelow(ctx, result.Below)
	} else {
		result.MovedTo, err = a.Node.RetirePhrase(ctx, result.Phrase)
	}
	if err != nil {
		return err
	}
	output.Say("Retired %s.", what)
	if result.MovedTo != "" {
		output.Say("The phrase file is now %s. Keep it while funds, logins or backups depend on it.", result.MovedTo)
	}
	output.Say(`Envelopes kept elsewhere have not changed: move them with "alknet vault rotate FILE...", and take a new backup.`)
	return a.Report(result)
}

func (a family) retireLost(ctx context.Context, result retireJSON) (err error) {
	if result.GivenUp, err = a.Node.RetireLostPhrase(ctx, result.Phrase); err != nil {
		return err
	}
	output.Say("Retired phrase %s, and gave up %s.", result.Phrase, output.Plural(result.GivenUp, "value"))
	output.Say(`"alknet vault verify" names them: set or remove each, purge it, and run "alknet vault rotate".`)
	return a.Report(result)
}

func checkRetire(ctx context.Context, store *credstore.Store, result retireJSON) error {
	status, err := store.Status(ctx)
	if err != nil {
		return err
	}
	if result.Below != 0 {
		return status.CheckRetireBelow(result.Below)
	}
	return status.CheckRetirePhrase(result.Phrase)
}
