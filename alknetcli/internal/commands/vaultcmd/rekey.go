package vaultcmd

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

type rekeyOptions struct {
	shape                  command.PhraseShape
	prepare, fresh, dryRun bool
	newPhraseFile          string
}

// rekeyJSON follows the field "phrase", if there is one to show.
type rekeyJSON struct {
	sweepJSON
	Step        node.RekeyStep    `json:"step"`
	Previous    string            `json:"previousFingerprint"`
	PhraseFile  string            `json:"phraseFile,omitempty"`
	ChangedKeys []node.KeyChange  `json:"changedKeys"`
	Trust       string            `json:"trust,omitempty"`
	Grants      []credstore.Grant `json:"grants,omitempty"`
}

func (a family) rekeyCommand() *cobra.Command {
	var o rekeyOptions
	cmd := command.Spec{
		Use: "rekey", Short: "Move the store to a new phrase",
		Long: `
It activates the given phrase, or the prepared one, or a fresh one that it saves
and prints, and then sweeps. Run again, it resumes. Every derived key and site
password changes. The passphrase, if there is one, stays the same.

With several nodes, run --prepare first, and give that phrase to each of them.
From then until the old phrase is retired, only --fresh starts another rekey.`,
		Example: "alknet vault rekey --prepare\nalknet vault rekey",
		Run: func(ctx context.Context, _ []string) error {
			if o.prepare {
				return a.prepare(ctx, o.shape)
			}
			return a.rekey(ctx, o)
		},
	}.Command()
	o.shape.AddFlags(cmd)
	cmd.Flags().BoolVar(&o.prepare, "prepare", false, "make, save and print the new phrase, and leave the store alone")
	cmd.Flags().StringVar(&o.newPhraseFile, "new-phrase-file", "", "`FILE` with the new phrase")
	cmd.Flags().BoolVar(&o.fresh, "fresh", false, "move to a new phrase, whatever is prepared or was done last")
	command.AddDryRun(cmd, &o.dryRun)
	cmd.MarkFlagsMutuallyExclusive("prepare", "fresh", "new-phrase-file")
	cmd.MarkFlagsMutuallyExclusive("prepare", "dry-run")
	return a.WithJSON(cmd)
}

func (a family) prepare(ctx context.Context, shape command.PhraseShape) error {
	phrase, err := a.Node.PrepareRekey(ctx, shape.Generate, func(phrase node.Phrase) error {
		return cmp.Or(a.WritePhrase(phrase), output.Deliver())
	})
	if err != nil {
		return err
	}
	output.SayWhereSaved(phrase)
	output.Say(`Write it down, give it to every node with "alknet phrase add", then run "alknet vault rekey".`)
	return nil
}

func (a family) rekey(ctx context.Context, o rekeyOptions) error {
	rekey, err := a.Node.PlanRekey(ctx, node.RekeyOptions{NewPhraseFile: o.newPhraseFile, Fresh: o.fresh, Generate: o.shape.Generate})
	if err != nil {
		return err
	}
	plan := rekey.Plan()
	result := rekeyJSON{Step: plan.Step, Previous: plan.From, ChangedKeys: []node.KeyChange{}}
	if plan.Step == node.RekeyDone {
		output.Say(`The rekey to phrase %s is done. To start another before phrase %s is retired, pass --fresh.`, plan.To, plan.From)
	}
	if o.dryRun {
		return a.reportPlan(plan, result)
	}
	wasUnlocked := !a.Node.UnlockedUntil().IsZero()
	if err := a.activate(ctx, rekey, &result); err != nil {
		return err
	}
	if wasUnlocked && a.Node.UnlockedUntil().IsZero() {
		output.Say(`The unlock does not open the new phrase: run "alknet unlock" again.`)
	}
	progress, end := terminal.Progress("Re-encrypting")
	report, err := rekey.Sweep(ctx, progress)
	end()
	result.sweepJSON = newSweepJSON(report, false)
	if err := a.reportSweep(result, report, err); err != nil {
		return err
	}
	if !a.JSON && plan.From != "" {
		output.Say(`Once the new keys are in place and envelopes kept elsewhere are rotated, run "alknet vault retire --phrase %s".`, plan.From)
	}
	// Finishing comes last of all, so that a run which is killed is resumed, not repeated.
	a.Close()
	return rekey.Finish()
}

func (a family) reportPlan(plan node.RekeyPlan, result rekeyJSON) error {
	result.sweepJSON = newSweepJSON(credstore.SweepReport{Fingerprint: plan.To, KeyVersion: plan.KeyVersion, Moved: plan.Records, EarlierMoved: plan.Earlier}, true)
	target := "a fresh phrase"
	if plan.To != "" {
		target = "phrase " + plan.To
	}
	return a.Report(result, fmt.Sprintf("Would move %s to %s.", countValues(plan.Records, plan.Earlier), target))
}

func (a family) activate(ctx context.Context, rekey *node.Rekey, result *rekeyJSON) error {
	phrase, err := rekey.Activate(ctx, a.showNewPhrase)
	if err != nil {
		return err
	}
	result.PhraseFile = phrase.File
	if result.Step == node.RekeyStart {
		output.Say("Phrase %s is now active, and every node needs it.", phrase.Fingerprint)
	}
	if phrase.File != "" {
		output.SayWhereSaved(phrase)
	}
	changes, err := rekey.KeyChanges(ctx)
	if len(changes) > 0 {
		output.Say("These keys change, as do all device keys and site passwords:")
	}
	for _, change := range changes {
		output.Say("  %-8s  old %s\n            new %s", change.Name, change.Old, change.New)
	}
	if err != nil {
		return err
	}
	result.ChangedKeys = append(result.ChangedKeys, changes...)
	return a.adviseOnGrants(ctx, result)
}

func (a family) adviseOnGrants(ctx context.Context, result *rekeyJSON) error {
	trust, err := a.Node.Trust(ctx)
	if err != nil {
		return err
	}
	result.Trust = trust.String()
	if result.Grants, err = a.grants(ctx); err != nil || len(result.Grants) == 0 {
		return err
	}
	output.Say("The signer has changed. Have every reader replace the old one by it now, or the old phrase can forge their views:")
	output.Say("  ALKNET_TRUST=%s", trust)
	output.Say("Check these grants, which whoever had the old phrase could have changed:\n%s", strings.Join(output.GrantLines(result.Grants), "\n"))
	output.Warn("replace each recipient that derives from the old phrase, or from a child of it, before you replace any credential")
	return nil
}

func (a family) showNewPhrase(phrase node.Phrase) error {
	if err := cmp.Or(a.BeginWithPhrase(phrase.Words), output.Deliver()); err != nil {
		return err
	}
	if !a.JSON {
		output.Say("\nWrite this new phrase down and keep it safe.")
	}
	return nil
}
