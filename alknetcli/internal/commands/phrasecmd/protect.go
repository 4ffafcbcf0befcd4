package phrasecmd

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/node"
)

type protectJSON struct {
	PhraseFiles []string `json:"phraseFiles"`
	Protected   bool     `json:"protected"`
}

func (a family) protectCommand() *cobra.Command {
	var o node.ProtectOptions
	cmd := command.Spec{
		Use: "protect [FINGERPRINT...]", Short: "Add, change or remove the saved phrase's password",
		Long: `
The default is every saved phrase that is not retired. The new password comes
from --new-password-file, or from --unlock-password-file if there is none yet,
or from a prompt. A protected file is an age file, which "age -d" opens too.`,
		Example: "alknet phrase protect\nalknet phrase protect --unlock-password-file old.txt --new-password-file new.txt",
		Args:    cobra.ArbitraryArgs,
		Run: func(_ context.Context, args []string) error {
			o.Fingerprints = args
			return a.protect(o)
		},
	}.Command()
	cmd.Flags().StringVar(&o.NewPasswordFile, "new-password-file", "", "`FILE` with the new password")
	cmd.Flags().BoolVar(&o.Remove, "remove", false, "remove the password")
	cmd.MarkFlagsMutuallyExclusive("new-password-file", "remove")
	cmd.ValidArgsFunction = a.CompleteFingerprints
	return a.WithJSON(cmd)
}

func (a family) protect(o node.ProtectOptions) error {
	changed, err := a.Node.Protect(o)
	var result protectJSON
	for _, phrase := range changed {
		output.SayWhereSaved(phrase)
		result.PhraseFiles = append(result.PhraseFiles, phrase.File)
		result.Protected = phrase.Protected
	}
	if err != nil {
		return err
	}
	return a.Report(result)
}
