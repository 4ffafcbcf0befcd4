package credstore

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// PhraseSource is how a store gets its phrases. It returns an unlocked vault for the
// phrase with a fingerprint, or nil if it does not have that phrase. The store never
// locks the vault: that is up to your program.
//
// A store asks when it first needs a phrase. If it gets none, it asks again on the next
// call that needs it. So a source that looks in a folder picks up a new phrase with no
// restart. A store also asks again if the vault that it got has since been locked, or
// unlocked with another phrase.
//
// A source may be slow, and may prompt a person. A store makes one call to it at a time,
// and none inside a transaction. Calls that need no new phrase do not wait for it.
type PhraseSource func(ctx context.Context, fingerprint string) (*vaultsvc.Vault, error)

// Phrases returns a source that offers the given vaults.
func Phrases(vaults ...*vaultsvc.Vault) PhraseSource {
	return func(_ context.Context, fingerprint string) (*vaultsvc.Vault, error) {
		var failure error
		for _, vault := range vaults {
			if got, err := vault.Fingerprint(); err != nil {
				failure = err
			} else if got == fingerprint {
				return vault, nil
			}
		}
		return nil, failure
	}
}

// AddPhrase gives an open store another phrase, such as the one that a rekey is about to
// activate. It changes nothing in the database.
func (s *Store) AddPhrase(vault *vaultsvc.Vault) error {
	_, err := s.phrases.add(vault)
	return err
}

// A phraseSet remembers the vaults that a store has been given.
type phraseSet struct {
	source PhraseSource  // may be nil
	asking chan struct{} // held during a call to source

	mu     sync.Mutex
	vaults map[string]*vaultsvc.Vault
}

func newPhraseSet(source PhraseSource) *phraseSet {
	return &phraseSet{source: source, asking: make(chan struct{}, 1), vaults: map[string]*vaultsvc.Vault{}}
}

func (p *phraseSet) add(vault *vaultsvc.Vault) (fingerprint string, err error) {
	if fingerprint, err = vault.Fingerprint(); err != nil {
		return "", err
	}
	p.put(fingerprint, vault)
	return fingerprint, nil
}

func (p *phraseSet) put(fingerprint string, vault *vaultsvc.Vault) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.vaults[fingerprint] = vault
}

func (p *phraseSet) get(fingerprint string) *vaultsvc.Vault {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.vaults[fingerprint]
}

// has reports whether the store has a vault that is unlocked with this phrase.
func (p *phraseSet) has(fingerprint string) bool {
	vault := p.get(fingerprint)
	if vault == nil {
		return false
	}
	got, err := vault.Fingerprint()
	return err == nil && got == fingerprint
}

// derive returns the private key at path under a phrase. It never asks the source.
func (p *phraseSet) derive(fingerprint, path string) (secret.Bytes, error) {
	vault := p.get(fingerprint)
	if vault == nil {
		return secret.Bytes{}, needPhrase(fingerprint)
	}
	key, got, err := vault.DeriveWithFingerprint(vaultsvc.AES256GCM, path)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer key.Wipe()
	// The vault may have been unlocked with another phrase since it was given,
	// and a record sealed under that one would be lost.
	if got != fingerprint {
		return secret.Bytes{}, needPhrase(fingerprint)
	}
	return key.PrivateKey()
}

// ask gets a phrase from the source, unless another call has got it meanwhile.
func (p *phraseSet) ask(ctx context.Context, fingerprint string) error {
	select {
	case p.asking <- struct{}{}:
		defer func() { <-p.asking }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if p.has(fingerprint) {
		return nil
	}
	vault, err := p.source(ctx, fingerprint)
	if err == nil && vault != nil {
		p.put(fingerprint, vault)
	}
	return err
}

// retryWithPhrases calls attempt. If that wanted a phrase which the source has not been
// asked for yet, it asks the source and calls attempt again. The source, which may prompt
// a person, thus runs between transactions and keeps no writer waiting. An attempt that
// wanted a phrase must therefore store nothing.
func (p *phraseSet) retryWithPhrases(ctx context.Context, attempt func(*phraseLookup) error) error {
	l := &phraseLookup{set: p}
	for {
		err := attempt(l)
		if l.wanted == "" {
			return err
		}
		if l.answers == nil {
			l.answers = map[string]error{}
		}
		l.answers[l.wanted] = p.ask(ctx, l.wanted)
		l.wanted = ""
		if err := ctx.Err(); err != nil {
			return err
		}
	}
}

// A phraseLookup derives keys for one call to the store, over all of its attempts, and
// notes which phrase was missing.
type phraseLookup struct {
	set *phraseSet
	// answers has the source's error, or nil, for each phrase that it has been asked for.
	answers map[string]error
	// wanted is the phrase to ask the source for before the next attempt, or empty.
	wanted string
	// isLastAttempt says that this attempt has effects outside the database, and so
	// cannot be repeated.
	isLastAttempt bool
}

// derive returns the private key at path under a phrase. If the phrase is missing, it
// fails, and notes that the source is to be asked.
func (l *phraseLookup) derive(fingerprint, path string) (secret.Bytes, error) {
	key, err := l.set.derive(fingerprint, path)
	if err == nil {
		return key, nil
	}
	answer, asked := l.answers[fingerprint]
	if !asked && !l.isLastAttempt && l.set.source != nil {
		l.wanted = fingerprint
	}
	return secret.Bytes{}, cmp.Or(answer, err)
}

// askNowFor comes before work that cannot be repeated. It fails the attempt, so that the
// source is asked, until each of the phrases is at hand or has been asked for. Once it
// has returned nil, this attempt is the last.
func (l *phraseLookup) askNowFor(fingerprints []string) error {
	for _, fingerprint := range fingerprints {
		master, _ := l.derive(fingerprint, vaultsvc.IntegrityPath) // if it stays missing, its records will fail
		master.Wipe()
	}
	if err := l.failIfWanted(); err != nil {
		return err
	}
	l.isLastAttempt = true
	return nil
}

// failIfWanted returns an error if this attempt wanted a phrase, and so will be repeated.
func (l *phraseLookup) failIfWanted() error {
	if l.wanted == "" {
		return nil
	}
	return needPhrase(l.wanted)
}

func needPhrase(fingerprint string) error {
	return fmt.Errorf("%w: the phrase with fingerprint %s is needed", ErrWrongPhrase, fingerprint)
}
