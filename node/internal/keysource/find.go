package keysource

import (
	"context"
	"errors"
	"slices"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// HasGiven reports whether the phrases come from files or commands.
func (k *Keys) HasGiven() bool { return len(k.Files)+len(k.Commands) > 0 }

// Given returns the phrases from the files and commands, in that order.
func (k *Keys) Given(ctx context.Context) ([]*Phrase, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.readGiven(ctx)
}

func (k *Keys) readGiven(ctx context.Context) ([]*Phrase, error) {
	for i := len(k.given); i < len(k.Files)+len(k.Commands); i++ {
		var p *Phrase
		var err error
		if i < len(k.Files) {
			p, err = k.readFile(k.Files[i])
		} else {
			p, err = k.readCommand(ctx, k.Commands[i-len(k.Files)])
		}
		if err == nil {
			p, err = k.unlock(p)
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
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.readSaved(fingerprint)
}

func (k *Keys) readSaved(fingerprint string) (*Phrase, error) {
	folder, err := k.Folder()
	if err != nil || !folder.Has(fingerprint) {
		return nil, nil //nolint:nilerr // With no folder, nothing is saved.
	}
	path := folder.Path(fingerprint)
	for _, p := range k.unlocked {
		if p.Path == path && p.Fingerprint == fingerprint {
			return p, nil
		}
	}
	var p *Phrase
	err = k.retry(func() (mistyped bool, err error) {
		if p, err = k.readFile(path); err != nil {
			return false, err
		}
		if err := k.open(p); err != nil || p.Fingerprint == fingerprint {
			return false, err
		}
		p.wipe()
		err = WrongSecretf("the saved phrase %s now gives other keys than when it was saved: %s", fingerprint, k.passphraseAdvice())
		return k.forgetTypedPassphrase(), err
	})
	if err != nil {
		return nil, err
	}
	k.unlocked = append(k.unlocked, p)
	return p, nil
}

// forgetTypedPassphrase drops a passphrase that the user typed, so that it is asked for
// again. It keeps one that has already unlocked another phrase, since that one cannot be a
// typo.
func (k *Keys) forgetTypedPassphrase() (forgotten bool) {
	if !k.AskPassphrase || len(k.unlocked) > 0 || k.Tries < 2 {
		return false
	}
	k.owned = append(k.owned, *k.passphrase)
	k.passphrase = nil
	return true
}

// Stored tells k that an unlocked phrase has been written to a file, under a password
// unless that is empty. It returns the phrase with these details.
func (k *Keys) Stored(p *Phrase, path string, password secret.Bytes) *Phrase {
	k.mu.Lock()
	defer k.mu.Unlock()
	stored := *p // a copy, since other goroutines may be reading p
	stored.Path, stored.Lasting = path, true
	stored.sealed, stored.password = nil, password
	k.unlocked = slices.Insert(k.unlocked, 0, &stored)
	return &stored
}

func (k *Keys) passphraseAdvice() string {
	if k.passphraseIsHeld {
		return `the passphrase that "alknet unlock" remembers does not fit this phrase: give the right one, or run "alknet lock"`
	}
	if k.passphrase != nil && k.passphrase.Len() > 0 {
		return "the passphrase is wrong, or none is needed"
	}
	return "if it has a passphrase, use --passphrase-file or --ask-passphrase" + k.orUnlock()
}

// Find returns the unlocked phrase that has a fingerprint. If phrases are given, it must
// be one of those, or one that k has unlocked before. Otherwise Find looks among the saved
// phrases, and then asks the user.
func (k *Keys) Find(ctx context.Context, fingerprint string) (*Phrase, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.find(ctx, fingerprint)
}

func (k *Keys) find(ctx context.Context, fingerprint string) (*Phrase, error) {
	given, err := k.readGiven(ctx)
	if err != nil {
		return nil, err
	}
	for _, p := range k.unlocked {
		if p.Fingerprint == fingerprint {
			return p, nil
		}
	}
	if k.HasGiven() {
		return nil, k.wrongPhrase(fingerprint, given[0])
	}
	if p, err := k.readSaved(fingerprint); p != nil || err != nil {
		return p, err
	}
	if !k.CanAsk() {
		return nil, WrongSecretf("phrase %s is needed and is not saved here: %s", fingerprint, k.missingAdvice(fingerprint))
	}
	return k.askFor(fingerprint)
}

func (k *Keys) wrongPhrase(needed string, given *Phrase) error {
	return WrongSecretf("wrong phrase or passphrase: %s is needed, but the phrase given is %s; check the phrase, or else %s",
		needed, given.Fingerprint, k.passphraseAdvice())
}

func (k *Keys) missingAdvice(fingerprint string) string {
	if folder, err := k.Folder(); err == nil && folder.Retired().Has(fingerprint) {
		return "it was retired; to use it all the same, pass --phrase-file " + folder.Retired().Path(fingerprint)
	}
	return `save it with "alknet phrase add", or pass --phrase-file or --phrase-command`
}

// Source returns the vault of the phrase that [Keys.Find] finds. It is a
// credstore.PhraseSource.
func (k *Keys) Source(ctx context.Context, fingerprint string) (*vaultsvc.Vault, error) {
	p, err := k.Find(ctx, fingerprint)
	if err != nil {
		return nil, err
	}
	return p.Vault, nil
}

// Available returns the fingerprints of the given phrases or, if none is given, of the
// saved ones. It does not open the saved files, so it needs no password for them.
func (k *Keys) Available(ctx context.Context) (fingerprints []string, err error) {
	if !k.HasGiven() {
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

// All unlocks and returns every phrase that [Keys.Available] lists. If there is none, it
// asks the user for one. A saved phrase that does not open gives only a warning, provided
// that another opens.
func (k *Keys) All(ctx context.Context) ([]*Phrase, error) {
	fingerprints, err := k.Available(ctx)
	if err != nil {
		return nil, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(fingerprints) == 0 {
		return k.typed()
	}
	var phrases []*Phrase
	var failures []error
	for _, fingerprint := range fingerprints {
		p, err := k.find(ctx, fingerprint)
		switch {
		case err == nil:
			phrases = append(phrases, p)
		case isBadInput(err) || errors.Is(err, ErrWrongSecret):
			failures = append(failures, err)
		default: // the person gave up
			return nil, err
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

// typed returns the phrases that were typed, and asks for one if there is none.
func (k *Keys) typed() ([]*Phrase, error) {
	if len(k.unlocked) > 0 {
		return slices.Clone(k.unlocked), nil
	}
	if !k.CanAsk() {
		return nil, WrongSecretf(`there is no phrase: run "alknet init", or pass --phrase-file or --phrase-command`)
	}
	p, err := k.ask("Phrase: ")
	if err == nil {
		p, err = k.unlock(p)
	}
	return []*Phrase{p}, err
}
