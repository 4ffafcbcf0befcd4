package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/phrasefile"
	"github.com/alknet/vault/alknetcli/internal/unlock"
	"github.com/alknet/vault/credstore"
)

type phraseJSON struct {
	Fingerprint string  `json:"fingerprint,omitempty"`
	PhraseFile  string  `json:"phraseFile,omitempty"`
	Phrase      exposed `json:"phrase,omitzero"`
}

func (a *app) writePhrase(result phraseJSON) error {
	if a.json {
		return a.writeJSON(result)
	}
	return a.writeSecretLine(result.Phrase.secret)
}

func (a *app) phraseNewCommand() *cobra.Command {
	var shape phraseShape
	cmd := spec{
		use: "new", short: "Print a new phrase, and save nothing",
		long:    "With --out and --unlock-password-file, the file is protected by that password.",
		example: "alknet phrase new --words 12",
		run: func(context.Context, []string) error {
			phrase, err := shape.generate()
			if err != nil {
				return err
			}
			defer phrase.Wipe()
			if a.out == "" || a.json {
				return a.writePhrase(phraseJSON{Phrase: exposed{phrase}})
			}
			password, err := a.keys.Password()
			if err != nil {
				return err
			}
			content, err := phrasefile.Encode(phrase, password)
			if err != nil {
				return err
			}
			defer clear(content)
			return a.write(content)
		},
	}.command()
	shape.addFlags(cmd)
	return a.withOut(a.withJSON(cmd))
}

func (a *app) phraseAddCommand() *cobra.Command {
	return a.withJSON(spec{
		use: "add [FILE]", short: "Save a phrase beside the others",
		long:    `This is how a node gets the phrase that "alknet vault rekey --prepare" made elsewhere.`,
		example: "alknet phrase add new-phrase.txt",
		args:    count(0, 1),
		run:     a.addPhrase,
	}.command())
}

func (a *app) addPhrase(ctx context.Context, args []string) error {
	// The store's phrase, if it is saved here, proves the passphrase and lends its password.
	var active *unlock.Phrase
	if state, exists, _ := a.peekState(ctx); exists {
		var err error
		if active, err = a.keys.Saved(state.Fingerprint()); err != nil {
			return err
		}
	}
	a.keys.ConfirmPassphrase = active == nil
	phrase, err := a.readPhrase(inputName(args))
	if err != nil {
		return err
	}
	if active != nil && active.Password.Len() > 0 {
		phrase.Password = active.Password
	}
	path, err := a.savePhrase(phrase, a.keys.OfferPassword)
	if err != nil {
		return err
	}
	sayWhereSaved(path, phrase)
	return a.report(phraseJSON{Fingerprint: phrase.Fingerprint, PhraseFile: path}, phrase.Fingerprint)
}

func (a *app) phraseShowCommand() *cobra.Command {
	cmd := spec{
		use: "show [FINGERPRINT]", short: "Print a saved phrase",
		long:    "The default is the active one. A retired phrase can be shown by its fingerprint.",
		example: "alknet phrase show",
		args:    count(0, 1),
		run:     a.showPhrase,
	}.command()
	cmd.ValidArgsFunction = a.completeFingerprints
	return a.withOut(a.withJSON(cmd))
}

func (a *app) showPhrase(ctx context.Context, args []string) error {
	saved, err := a.keys.Available(ctx)
	if err != nil {
		return err
	}
	if len(args) == 0 && (a.keys.ByFlag() || len(saved) != 1) {
		phrase, err := a.nodePhrase(ctx)
		if err != nil {
			return err
		}
		return a.writePhrase(phraseJSON{phrase.Fingerprint, phrase.Path, exposed{phrase.Text}})
	}
	fingerprint := append(args, saved...)[0]
	_, phrase, err := a.readSaved(fingerprint)
	if err != nil {
		return err
	}
	defer phrase.Text.Wipe()
	return a.writePhrase(phraseJSON{fingerprint, phrase.Path, exposed{phrase.Text}})
}

// readSaved reads a saved or retired phrase. That needs no passphrase.
func (a *app) readSaved(fingerprint string) (phrasefile.Folder, *unlock.Phrase, error) {
	folder, err := a.phraseFolder()
	if err != nil {
		return "", nil, err
	}
	if !phrasefile.IsFingerprint(fingerprint) {
		return "", nil, usagef("a fingerprint is 16 lower-case hex digits")
	}
	if !folder.Has(fingerprint) && folder.Retired().Has(fingerprint) {
		folder = folder.Retired()
	}
	phrase, err := a.keys.ReadFile(folder.Path(fingerprint))
	return folder, phrase, err
}

func (a *app) phraseCheckCommand() *cobra.Command {
	return a.withJSON(spec{
		use: "check [FILE]", short: "Check a written copy of the phrase against the store",
		long:    "The copy comes from FILE, standard input, a prompt or a phrase flag; never from the saved phrases.",
		example: "alknet phrase check",
		args:    count(0, 1),
		run:     a.checkPhrase,
	}.command())
}

func (a *app) checkPhrase(ctx context.Context, args []string) error {
	db, err := a.backend()
	if err != nil {
		return err
	}
	state, err := credstore.PeekState(ctx, db)
	if err != nil {
		return err
	}
	phrase, err := a.writtenCopy(ctx, args)
	if err != nil {
		return err
	}
	switch fingerprint := phrase.Fingerprint; {
	case fingerprint == a.notedPhrase(state):
		return unlock.Errorf("this is the prepared phrase %s, which is not active yet", fingerprint)
	case fingerprint != state.Fingerprint() && state.Generation(fingerprint) > 0:
		return unlock.Errorf("this is the store's earlier phrase %s, not its active one", fingerprint)
	}
	if err := join(ctx, db, phrase); err != nil {
		return err
	}
	return a.report(phraseJSON{Fingerprint: phrase.Fingerprint}, fmt.Sprintf("This is the store's active phrase, %s.", phrase.Fingerprint))
}

// writtenCopy ignores a phrase from the environment, which is the machine's
// copy and would pass the check in place of the person's.
func (a *app) writtenCopy(ctx context.Context, args []string) (*unlock.Phrase, error) {
	if len(args) > 0 || !a.phraseFlagGiven {
		return a.readPhrase(inputName(args))
	}
	given, err := a.keys.Given(ctx)
	if err != nil {
		return nil, err
	}
	return given[0], nil
}
