package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/unlock"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
)

type initOptions struct {
	shape           phraseShape
	restore, noSave bool
}

type initJSON struct {
	Fingerprint string  `json:"fingerprint"`
	Store       string  `json:"store"`
	Joined      bool    `json:"joined"`
	PhraseFile  string  `json:"phraseFile,omitempty"`
	Phrase      exposed `json:"phrase,omitzero"`
}

func (a *app) initCommand() *cobra.Command {
	var o initOptions
	cmd := spec{
		use: "init", short: "Make a phrase and a store",
		long: `
The phrase is printed once: write it down. No phrase or store is ever replaced.
With --restore, an existing phrase is read from standard input or a prompt, and
its store is joined if there is one. A phrase given by flag is not saved.`,
		example: "alknet init\nalknet init --restore < phrase.txt",
		run:     func(ctx context.Context, _ []string) error { return a.initialize(ctx, o) },
	}.command()
	o.shape.addFlags(cmd)
	cmd.Flags().BoolVar(&o.restore, "restore", false, "use an existing phrase")
	cmd.Flags().BoolVar(&o.noSave, "no-save", false, "put no phrase on disk")
	cmd.MarkFlagsMutuallyExclusive("restore", "words")
	cmd.MarkFlagsMutuallyExclusive("restore", "language")
	return a.withJSON(cmd)
}

func (a *app) initialize(ctx context.Context, o initOptions) error {
	db, err := a.backend()
	if err != nil {
		return err
	}
	_, exists, err := a.peekState(ctx)
	if err != nil {
		return err
	}
	if exists && !o.restore {
		return fmt.Errorf(`%w at %s: to use it here, run "alknet init --restore" with its phrase`, credstore.ErrStoreExists, db)
	}
	a.keys.ConfirmPassphrase = !exists
	phrase, err := a.initialPhrase(ctx, o)
	if err != nil {
		return err
	}
	if exists {
		if err := join(ctx, db, phrase); err != nil {
			return err
		}
	}
	result := initJSON{Fingerprint: phrase.Fingerprint, Store: db.String(), Joined: exists}
	if !o.restore && !a.keys.ByFlag() {
		result.Phrase = exposed{phrase.Text}
	}
	// The phrase is saved before the store depends on it.
	if !o.noSave && !a.keys.ByFlag() {
		if result.PhraseFile, err = a.savePhrase(phrase, a.keys.OfferPassword); err != nil {
			return err
		}
	}
	if !exists {
		if result.Joined, err = a.createStore(ctx, result, phrase, o.restore); err != nil {
			return err
		}
	}
	return a.reportInit(result, phrase)
}

func (a *app) initialPhrase(ctx context.Context, o initOptions) (*unlock.Phrase, error) {
	switch {
	case a.keys.ByFlag():
		return a.nodePhrase(ctx)
	case o.restore:
		return a.readPhrase("-")
	}
	text, err := o.shape.generate()
	if err != nil {
		return nil, err
	}
	if folder, err := a.phraseFolder(); err == nil && !o.noSave {
		if saved, _ := folder.List(); len(saved) > 0 {
			return nil, fmt.Errorf("a phrase is already saved: to make this store with it, run \"alknet init --phrase-file %s\"; for a new phrase, use another --home",
				folder.Path(saved[0]))
		}
	}
	return a.keys.Unlock(&unlock.Phrase{Text: text})
}

func (a *app) readPhrase(path string) (*unlock.Phrase, error) {
	phrase, err := a.keys.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return a.keys.Unlock(phrase)
}

func join(ctx context.Context, db *credstore.Backend, phrase *unlock.Phrase) error {
	if _, err := credstore.Open(ctx, db, credstore.Phrases(phrase.Vault)); err != nil {
		return fmt.Errorf("phrase %s does not open the store at %s: %w", phrase.Fingerprint, db, err)
	}
	return nil
}

// savePhrase returns the phrase's saved file, which it makes unless it exists. A
// phrase that came with a password keeps it; otherwise password is asked for one.
func (a *app) savePhrase(phrase *unlock.Phrase, password func() (secret.Bytes, error)) (path string, err error) {
	folder, err := a.phraseFolder()
	if err != nil {
		return "", err
	}
	if !folder.Has(phrase.Fingerprint) {
		if phrase.Password.Len() == 0 {
			if phrase.Password, err = password(); err != nil {
				return "", err
			}
		}
		if err = folder.Save(phrase.Fingerprint, phrase.Text, phrase.Password); err == nil {
			return folder.Path(phrase.Fingerprint), nil
		} else if !errors.Is(err, fs.ErrExist) {
			return "", fmt.Errorf("the phrase could not be saved, so nothing was changed: %w", err)
		}
	}
	// A file of that name is relied on only once it has been read.
	saved, err := a.keys.Saved(phrase.Fingerprint)
	if err != nil {
		return "", err
	}
	phrase.Password = saved.Password
	return saved.Path, nil
}

// createStore copes with another init that gets there first.
func (a *app) createStore(ctx context.Context, made initJSON, phrase *unlock.Phrase, restore bool) (joined bool, err error) {
	_, err = credstore.Create(ctx, a.db, phrase.Vault)
	if errors.Is(err, credstore.ErrStoreExists) && restore {
		return true, join(ctx, a.db, phrase)
	}
	// A new phrase that nobody has seen is removed, but only if it is certain
	// that no store uses it: a commit can succeed and still report an error.
	if err != nil && made.PhraseFile != "" && !made.Phrase.IsZero() {
		if state, _, errPeek := a.peekState(ctx); errPeek == nil && state.Fingerprint() != phrase.Fingerprint {
			_ = os.Remove(made.PhraseFile)
		}
	}
	return false, err
}

func (a *app) reportInit(result initJSON, phrase *unlock.Phrase) error {
	if a.json {
		return a.writeJSON(result)
	}
	if !result.Phrase.IsZero() {
		if err := a.writeSecretLine(phrase.Text); err != nil {
			return err
		}
		say("\nWrite this phrase down and keep it safe: nothing can be recovered without it.")
	}
	verb := "Created"
	if result.Joined {
		verb = "Joined"
	}
	say("%s the store at %s, under phrase %s.", verb, result.Store, result.Fingerprint)
	sayWhereSaved(result.PhraseFile, phrase)
	say(`Next: "alknet import .env", then "alknet run -- COMMAND".`)
	return nil
}

func sayWhereSaved(path string, phrase *unlock.Phrase) {
	switch {
	case path == "":
		say("The phrase is not saved: give it by --phrase-file, --phrase-command or the prompt.")
	case phrase.Password.Len() > 0:
		say("The phrase is saved in %s, protected by a password.", path)
	default:
		say(`The phrase is saved in %s, unprotected: "alknet phrase protect" adds a password.`, path)
	}
}
