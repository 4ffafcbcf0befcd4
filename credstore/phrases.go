package credstore

import (
	"context"
	"fmt"
	"sync"

	"github.com/alknet/vault/vaultsvc"
)

// PhraseSource returns an unlocked vault for the phrase with a fingerprint, or
// nil if it has none. A store asks when it first needs a phrase, and again until
// it gets it, so a source that looks in a folder picks up a new phrase with no
// restart. The vault stays the caller's to lock.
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
	source PhraseSource // may be nil

	mu     sync.Mutex // also keeps calls to source apart
	vaults map[string]*vaultsvc.Vault
}

func newPhraseSet(source PhraseSource) *phraseSet {
	return &phraseSet{source: source, vaults: map[string]*vaultsvc.Vault{}}
}

func (p *phraseSet) add(vault *vaultsvc.Vault) (fingerprint string, err error) {
	if fingerprint, err = vault.Fingerprint(); err != nil {
		return "", err
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.vaults[fingerprint] = vault
	return fingerprint, nil
}

func (p *phraseSet) find(ctx context.Context, fingerprint string) (*vaultsvc.Vault, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	vault := p.vaults[fingerprint]
	if p.source != nil && (vault == nil || !vault.IsUnlocked()) {
		found, err := p.source(ctx, fingerprint)
		if err != nil {
			return nil, err
		}
		if found != nil {
			vault, p.vaults[fingerprint] = found, found
		}
	}
	if vault == nil {
		return nil, needPhrase(fingerprint)
	}
	return vault, nil
}

func needPhrase(fingerprint string) error {
	return fmt.Errorf("%w: the phrase with fingerprint %s is needed", ErrWrongPhrase, fingerprint)
}
