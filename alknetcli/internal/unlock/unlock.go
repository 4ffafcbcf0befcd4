// Package unlock gets the command its phrases: from files, commands, the saved
// ones or a prompt. It asks for each thing once, and only when it is needed.
package unlock

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/alknetcli/internal/phrasefile"
	"github.com/alknet/vault/alknetcli/internal/terminal"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Error is a missing or wrong phrase, passphrase or password.
type Error struct{ error }

// Unwrap returns the cause.
func (e Error) Unwrap() error { return e.error }

// Errorf returns an [Error].
func Errorf(format string, args ...any) error { return Error{fmt.Errorf(format, args...)} }

// Options say where secrets come from. None holds a secret.
type Options struct {
	// Files and Commands, if there are any, stand in for the saved phrases.
	Files, Commands []string
	PassphraseFile  string
	AskPassphrase   bool
	PasswordFile    string
}

// Keys is the phrases that one run of the command has unlocked.
type Keys struct {
	Options
	// Folder returns where phrases are saved.
	Folder func() (phrasefile.Folder, error)
	Warn   func(string)
	// ConfirmPassphrase has a prompted passphrase typed twice.
	ConfirmPassphrase bool

	passphrase *secret.Bytes
	passwords  []secret.Bytes // those that have opened a file or were given
	given      []*Phrase
	unlocked   []*Phrase
}

// Phrase is a phrase, and its vault once it is unlocked.
type Phrase struct {
	Text secret.Bytes
	// Password is what protects the phrase's file, or empty.
	Password secret.Bytes
	// Path is the phrase's file, or empty if it came from a command or prompt.
	Path string
	// Lasting says that the phrase can be had again from where it came.
	Lasting bool

	Vault       *vaultsvc.Vault
	Fingerprint string
}

// Close locks every vault, and wipes the phrases and passwords.
func (k *Keys) Close() {
	if k.passphrase != nil {
		k.passphrase.Wipe()
	}
	for _, password := range k.passwords {
		password.Wipe()
	}
	for _, p := range k.unlocked {
		p.Text.Wipe()
		p.Vault.Lock()
	}
}

// Unlock gives p its vault and fingerprint, and wipes it on Close.
func (k *Keys) Unlock(p *Phrase) (*Phrase, error) {
	p.Vault = vaultsvc.New(vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair))
	passphrase, err := k.Passphrase()
	if err == nil {
		if err = p.Vault.Unlock(p.Text, passphrase); err != nil {
			err = Error{err}
		}
	}
	if err != nil {
		p.Text.Wipe()
		return nil, err
	}
	k.unlocked = append(k.unlocked, p)
	p.Fingerprint, err = p.Vault.Fingerprint()
	return p, err
}

// ByFlag reports whether the phrases come from files or commands.
func (k *Keys) ByFlag() bool { return len(k.Files)+len(k.Commands) > 0 }

// Given returns the phrases from the files and commands, in that order.
func (k *Keys) Given(ctx context.Context) ([]*Phrase, error) {
	for i := len(k.given); i < len(k.Files)+len(k.Commands); i++ {
		var p *Phrase
		var err error
		if i < len(k.Files) {
			p, err = k.ReadFile(k.Files[i])
		} else {
			p, err = k.readCommand(ctx, k.Commands[i-len(k.Files)])
		}
		if err == nil {
			p, err = k.Unlock(p)
		}
		if err != nil {
			return nil, err
		}
		k.given = append(k.given, p)
	}
	return k.given, nil
}

// Saved unlocks a saved phrase, or returns nil if there is no such file.
func (k *Keys) Saved(fingerprint string) (*Phrase, error) {
	folder, err := k.Folder()
	if err != nil || !folder.Has(fingerprint) {
		return nil, nil //nolint:nilerr // With no folder, nothing is saved.
	}
	path := folder.Path(fingerprint)
	if i := slices.IndexFunc(k.unlocked, func(p *Phrase) bool { return p.Path == path && p.Fingerprint == fingerprint }); i >= 0 {
		return k.unlocked[i], nil
	}
	p, err := k.ReadFile(path)
	if err == nil {
		p, err = k.Unlock(p)
	}
	if err == nil && p.Fingerprint != fingerprint {
		return nil, Errorf("the saved phrase %s gives other keys than it was saved with: %s", fingerprint, k.passphraseAdvice())
	}
	return p, err
}

func (k *Keys) passphraseAdvice() string {
	if k.passphrase != nil && k.passphrase.Len() > 0 {
		return "the passphrase is wrong, or none is needed"
	}
	return "if it has a passphrase, use --passphrase-file or --ask-passphrase"
}

// Find returns the phrase with a fingerprint.
func (k *Keys) Find(ctx context.Context, fingerprint string) (*Phrase, error) {
	given, err := k.Given(ctx)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(k.unlocked, func(p *Phrase) bool { return p.Fingerprint == fingerprint }); i >= 0 {
		return k.unlocked[i], nil
	}
	if !k.ByFlag() {
		if p, err := k.Saved(fingerprint); p != nil || err != nil {
			return p, err
		}
		if !terminal.CanAsk() {
			return nil, Errorf("phrase %s is needed and is not saved here: %s", fingerprint, k.missingAdvice(fingerprint))
		}
		p, err := k.ask("Phrase " + fingerprint + ": ")
		if err != nil || p.Fingerprint == fingerprint {
			return p, err
		}
		given = []*Phrase{p}
	}
	return nil, Errorf("wrong phrase or passphrase: %s is needed, but the phrase given is %s; check the phrase, or else %s",
		fingerprint, given[0].Fingerprint, k.passphraseAdvice())
}

func (k *Keys) missingAdvice(fingerprint string) string {
	if folder, err := k.Folder(); err == nil && folder.Retired().Has(fingerprint) {
		return "it was retired; to use it all the same, pass --phrase-file " + folder.Retired().Path(fingerprint)
	}
	return `save it with "alknet phrase add", or pass --phrase-file or --phrase-command`
}

// Source is [Keys.Find] as a credstore.PhraseSource.
func (k *Keys) Source(ctx context.Context, fingerprint string) (*vaultsvc.Vault, error) {
	p, err := k.Find(ctx, fingerprint)
	if err != nil {
		return nil, err
	}
	return p.Vault, nil
}

// Available returns the fingerprints of the given or else the saved phrases. The
// saved ones stay locked.
func (k *Keys) Available(ctx context.Context) (fingerprints []string, err error) {
	if !k.ByFlag() {
		folder, err := k.Folder()
		if err != nil {
			return nil, nil //nolint:nilerr // With no folder, nothing is saved.
		}
		return folder.List()
	}
	given, err := k.Given(ctx)
	for _, p := range given {
		if !slices.Contains(fingerprints, p.Fingerprint) {
			fingerprints = append(fingerprints, p.Fingerprint)
		}
	}
	return fingerprints, err
}

// All returns every available phrase or, if there is none, one from a prompt.
// A saved phrase that stays shut is passed over with a warning, if another opens.
func (k *Keys) All(ctx context.Context) (phrases []*Phrase, err error) {
	fingerprints, err := k.Available(ctx)
	switch {
	case err != nil:
		return nil, err
	case len(fingerprints) > 0:
	case len(k.unlocked) > 0:
		return slices.Clone(k.unlocked), nil
	case !terminal.CanAsk():
		return nil, Errorf(`there is no phrase: run "alknet init", or pass --phrase-file or --phrase-command`)
	default:
		p, err := k.ask("Phrase: ")
		return []*Phrase{p}, err
	}
	var failures []error
	for _, fingerprint := range fingerprints {
		if p, err := k.Find(ctx, fingerprint); errors.Is(err, terminal.ErrInterrupted) {
			return nil, err
		} else if err != nil {
			failures = append(failures, err)
		} else {
			phrases = append(phrases, p)
		}
	}
	if len(phrases) == 0 {
		return nil, failures[0]
	}
	for _, err := range failures {
		k.Warn(err.Error())
	}
	return phrases, nil
}
