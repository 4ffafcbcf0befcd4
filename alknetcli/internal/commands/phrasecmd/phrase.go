package phrasecmd

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/node"
)

func (a family) newCommand() *cobra.Command {
	var shape command.PhraseShape
	cmd := command.Spec{
		Use: "new", Short: "Print a new phrase, and save nothing",
		Long:    "With --out and --unlock-password-file, the file is protected by that password.",
		Example: "alknet phrase new --words 12",
		Run:     func(context.Context, []string) error { return a.newPhrase(shape) },
	}.Command()
	shape.AddFlags(cmd)
	return a.WithOut(a.WithJSON(cmd))
}

func (a family) newPhrase(shape command.PhraseShape) error {
	if err := a.checkProtectable(); err != nil {
		return err
	}
	words, err := shape.Generate()
	if err != nil {
		return err
	}
	defer words.Wipe()
	return a.writeNew(words)
}

func (a family) addCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "add [FILE]", Short: "Save a phrase beside the others",
		Long:    `This is how a node gets the phrase that "alknet vault rekey --prepare" made elsewhere.`,
		Example: "alknet phrase add new-phrase.txt",
		Args:    command.Count(0, 1),
		Run:     a.addPhrase,
	}.Command())
}

func (a family) addPhrase(ctx context.Context, args []string) error {
	phrase, err := a.Node.AddPhrase(ctx, command.InputName(args))
	if err != nil {
		return err
	}
	output.SayWhereSaved(phrase)
	return a.Report(output.Phrase{Fingerprint: phrase.Fingerprint, PhraseFile: phrase.File}, phrase.Fingerprint)
}

func (a family) showCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "show [FINGERPRINT]", Short: "Print a saved phrase",
		Long:    "The default is the active one. A retired phrase can be shown by its fingerprint.",
		Example: "alknet phrase show",
		Args:    command.Count(0, 1),
		Run:     a.showPhrase,
	}.Command()
	cmd.ValidArgsFunction = a.CompleteFingerprints
	return a.WithOut(a.WithJSON(cmd))
}

func (a family) showPhrase(ctx context.Context, args []string) error {
	var fingerprint string
	if len(args) > 0 {
		fingerprint = args[0]
		if fingerprint == "" { // an unset variable is not to show the active phrase
			return command.Usagef("the fingerprint is empty")
		}
	}
	phrase, err := a.Node.Phrase(ctx, fingerprint)
	if err != nil {
		return err
	}
	return a.WritePhrase(phrase)
}

func (a family) checkCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "check [FILE]", Short: "Check a written copy of the phrase against the store",
		Long:    "The copy comes from FILE, standard input, a prompt or a phrase flag; never from the saved phrases.",
		Example: "alknet phrase check",
		Args:    command.Count(0, 1),
		Run:     a.checkPhrase,
	}.Command())
}

func (a family) checkPhrase(ctx context.Context, args []string) error {
	// A phrase from the environment is the machine's copy, and would pass the
	// check in place of the person's.
	path := command.InputName(args)
	if path == "" {
		return fmt.Errorf("%w: the file's name is empty", node.ErrWrongSecret)
	}
	if len(args) == 0 && a.HasPhraseFlag() {
		path = ""
	}
	fingerprint, err := a.Node.CheckPhrase(ctx, path)
	if err != nil {
		return err
	}
	return a.Report(output.Phrase{Fingerprint: fingerprint}, fmt.Sprintf("This is the store's active phrase, %s.", fingerprint))
}
