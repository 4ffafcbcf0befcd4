package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/phrasefile"
	"github.com/alknet/vault/alknetcli/internal/terminal"
	"github.com/alknet/vault/alknetcli/internal/unlock"
	"github.com/alknet/vault/secret"
)

type protectOptions struct {
	newPasswordFile string
	remove          bool
}

type protectJSON struct {
	PhraseFiles []string `json:"phraseFiles"`
	Protected   bool     `json:"protected"`
}

func (a *app) phraseProtectCommand() *cobra.Command {
	var o protectOptions
	cmd := spec{
		use: "protect [FINGERPRINT...]", short: "Add, change or remove the saved phrase's password",
		long: `
The default is every saved phrase that is not retired. The new password comes
from --new-password-file, or from --unlock-password-file if there is none yet,
or from a prompt. A protected file is an age file, which "age -d" opens too.`,
		example: "alknet phrase protect\nalknet phrase protect --unlock-password-file old.txt --new-password-file new.txt",
		args:    cobra.ArbitraryArgs,
		run:     func(_ context.Context, args []string) error { return a.protect(args, o) },
	}.command()
	cmd.Flags().StringVar(&o.newPasswordFile, "new-password-file", "", "`FILE` with the new password")
	cmd.Flags().BoolVar(&o.remove, "remove", false, "remove the password")
	cmd.MarkFlagsMutuallyExclusive("new-password-file", "remove")
	cmd.ValidArgsFunction = a.completeFingerprints
	return a.withJSON(cmd)
}

func (a *app) protect(fingerprints []string, o protectOptions) error {
	folder, err := a.phraseFolder()
	if err == nil && len(fingerprints) == 0 {
		fingerprints, err = folder.List()
	}
	if err != nil {
		return err
	} else if len(fingerprints) == 0 {
		return unlock.Errorf("no phrase is saved in %s", folder)
	}
	// All are opened before any is changed, so that a wrong password changes none.
	folders, phrases := make([]phrasefile.Folder, len(fingerprints)), make([]*unlock.Phrase, len(fingerprints))
	allProtected := true
	for i, fingerprint := range fingerprints {
		if folders[i], phrases[i], err = a.readSaved(fingerprint); err != nil {
			return err
		}
		defer phrases[i].Text.Wipe()
		allProtected = allProtected && phrases[i].Password.Len() > 0
	}
	password, err := a.newPassword(o, allProtected)
	if err != nil {
		return err
	}
	defer password.Wipe()
	result := protectJSON{Protected: password.Len() > 0}
	for i, phrase := range phrases {
		if err := folders[i].Protect(fingerprints[i], phrase.Text, password); err != nil {
			return err
		}
		phrase.Password, result.PhraseFiles = password, append(result.PhraseFiles, phrase.Path)
		sayWhereSaved(phrase.Path, phrase)
	}
	return a.report(result)
}

func (a *app) newPassword(o protectOptions, allProtected bool) (secret.Bytes, error) {
	switch {
	case o.remove:
		return secret.Bytes{}, nil
	case o.newPasswordFile != "":
		return unlock.ReadNewPassword(o.newPasswordFile)
	case a.keys.PasswordFile != "" && !allProtected:
		return a.keys.Password()
	case !terminal.CanAsk():
		return secret.Bytes{}, unlock.Errorf("a new password is needed: pass --new-password-file, or --remove")
	}
	password, err := terminal.AskTwice("New password: ")
	if err == nil && password.Len() == 0 {
		err = usagef("the password is empty; to have none, pass --remove")
	}
	return password, err
}
