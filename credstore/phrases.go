package credstore

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// PhraseSource returns an unlocked vault for the phrase with a fingerprint, or
// nil if it has none. A store asks when it first needs a phrase, and again until
// it gets it, so a source that looks in a folder picks up a new phrase with no
// restart. It also asks again for a vault that has been locked, or unlocked with
// another phrase. The vault stays the caller's to lock.
//
// A store makes one call to its source at a time, and none inside a transaction.
// Calls that need no new phrase do not wait for it.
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

// AddPhrase gives a running store a phrase that it may come to need.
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

// has reports whether a phrase is at hand, and unlocked.
func (p *phraseSet) has(fingerprint string) bool {
	vault := p.get(fingerprint)
	if vault == nil {
		return false
	}
	got, err := vault.Fingerprint()
	return err == nil && got == fingerprint
}

// derive returns the private key at path under a phrase that is at hand.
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

// withPhrases calls attempt, and again whenever it lacked a phrase that the source had
// not yet been asked for. So the source, which may prompt a person, runs between
// transactions and holds no lock. An attempt that lacks a phrase must leave no trace.
func (p *phraseSet) withPhrases(ctx context.Context, attempt func(*phraseLookup) error) error {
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

// A phraseLookup is one operation's use of a phraseSet.
type phraseLookup struct {
	set     *phraseSet
	answers map[string]error // from the source, which is asked once for each phrase
	wanted  string           // the phrase to ask for before the next attempt
	final   bool             // this attempt has effects, and cannot be repeated
}

func (l *phraseLookup) derive(fingerprint, path string) (secret.Bytes, error) {
	key, err := l.set.derive(fingerprint, path)
	if err == nil {
		return key, nil
	}
	answer, asked := l.answers[fingerprint]
	if !asked && !l.final && l.set.source != nil {
		l.wanted = fingerprint
	}
	return secret.Bytes{}, cmp.Or(answer, err)
}

// gather asks for the phrases now, after which this attempt is not repeated.
func (l *phraseLookup) gather(fingerprints []string) error {
	for _, fingerprint := range fingerprints {
		master, _ := l.derive(fingerprint, vaultsvc.IntegrityPath) // its records report a failure
		master.Wipe()
	}
	if err := l.lacking(); err != nil {
		return err
	}
	l.final = true
	return nil
}

// lacking returns an error if this attempt is going to be repeated.
func (l *phraseLookup) lacking() error {
	if l.wanted == "" {
		return nil
	}
	return needPhrase(l.wanted)
}

func needPhrase(fingerprint string) error {
	return fmt.Errorf("%w: the phrase with fingerprint %s is needed", ErrWrongPhrase, fingerprint)
}
