package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Sealer encrypts values into envelopes that are kept outside the store, such as in a
// configuration file. It uses one phrase and one key version for all of them.
type Sealer struct {
	phrase    *keysource.Phrase
	version   uint32
	fromStore bool
}

// Sealer returns a sealer for the store's active phrase and a key version. Version 0 means
// the store's active version. A version that the store has retired is refused.
//
// If there is no store, the sealer uses the phrase of [Node.Vault], and 0 means the
// version with which a new store starts.
func (n *Node) Sealer(ctx context.Context, version uint32) (*Sealer, error) {
	state, exists, err := n.authenticState(ctx)
	if err != nil {
		return nil, err
	}
	s := &Sealer{version: cmp.Or(version, state.KeyVersion, vaultsvc.CurrentKeyVersion), fromStore: exists}
	if s.version < state.MinKeyVersion {
		return nil, fmt.Errorf("key version v%d is retired: the lowest in use is v%d", s.version, state.MinKeyVersion)
	}
	if exists {
		s.phrase, err = n.keys.Find(ctx, state.Fingerprint())
		return s, err
	}
	n.keys.ConfirmPassphrase()
	if s.phrase, err = n.activePhrase(ctx); err != nil {
		return nil, err
	}
	usesDefaultStore := n.location == "" && !n.isReader()
	if usesDefaultStore && n.readableNotes().WasUsed(s.phrase.Fingerprint) {
		n.warnf("phrase %s belongs to a store that is not at %s, so key version v%d may not be the active one",
			s.phrase.Fingerprint, n.storeName(), s.version)
	}
	return s, nil
}

// Key returns the phrase and the key version with which s encrypts. fromStore is false if
// there was no store to check them against.
func (s *Sealer) Key() (fingerprint string, version uint32, fromStore bool) {
	return s.phrase.Fingerprint, s.version, s.fromStore
}

// Encrypt puts up to 16 MiB into an envelope.
func (s *Sealer) Encrypt(plaintext secret.Bytes) (envelope aesgcm.Envelope, err error) {
	err = plaintext.Expose(func(b []byte) (err error) {
		envelope, err = s.phrase.Vault.Encrypt(b, s.version)
		return err
	})
	return envelope, err
}

// Decrypt opens an envelope with whichever of the node's phrases fits. It does not try
// retired phrases. The caller wipes the result.
func (n *Node) Decrypt(ctx context.Context, envelope aesgcm.Envelope) (secret.Bytes, error) {
	phrases, err := n.keys.All(ctx)
	if err != nil {
		return secret.Bytes{}, err
	}
	plaintext, _, err := n.openEnvelope(phrases, envelope)
	return plaintext, err
}

// openEnvelope tries each phrase, and also returns the one that fits.
func (n *Node) openEnvelope(phrases []*keysource.Phrase, envelope aesgcm.Envelope) (plaintext secret.Bytes, by *keysource.Phrase, err error) {
	for _, by = range phrases {
		plaintext, err = by.Vault.Decrypt(envelope)
		if !errors.Is(err, aesgcm.ErrAuthentication) {
			return plaintext, by, err
		}
	}
	if folder, errFolder := n.phraseFolder(); errFolder == nil {
		if retired, _ := folder.Retired().List(); len(retired) > 0 {
			err = fmt.Errorf("%w\nRetired phrases are not tried: pass one from %s by --phrase-file", err, folder.Retired())
		}
	}
	return secret.Bytes{}, nil, err
}

// Resealer moves existing envelopes to a [Sealer]'s key. It opens them with any of the
// node's phrases.
type Resealer struct {
	*Sealer
	node    *Node
	phrases []*keysource.Phrase // the sealer's first
}

// Resealer returns a resealer whose key is the one that [Node.Sealer] would use.
//
// It fails with credstore.ErrNoStore if several phrases are given and the store in the
// options does not exist. Only the store can say which is active, and a guess could move
// envelopes back to an old phrase.
func (n *Node) Resealer(ctx context.Context, version uint32) (*Resealer, error) {
	if err := n.requireStoreToChoose(ctx); err != nil {
		return nil, err
	}
	sealer, err := n.Sealer(ctx, version)
	if err != nil {
		return nil, err
	}
	others, err := n.keys.All(ctx)
	if err != nil {
		return nil, err
	}
	others = slices.DeleteFunc(others, func(p *keysource.Phrase) bool { return p == sealer.phrase })
	return &Resealer{sealer, n, slices.Insert(others, 0, sealer.phrase)}, nil
}

// requireStoreToChoose fails if several phrases are given, and the options name a store
// that does not exist.
func (n *Node) requireStoreToChoose(ctx context.Context) error {
	if n.location == "" || !n.keys.HasGiven() {
		return nil
	}
	_, exists, err := n.peekState(ctx)
	if exists || err != nil {
		return err
	}
	n.keys.ConfirmPassphrase()
	given, err := n.keys.Available(ctx)
	if err != nil || len(given) < 2 {
		return err
	}
	if err := n.requireOwner(); err != nil {
		return err
	}
	return fmt.Errorf("%w: %s; only that store can say which of the given phrases is active, so nothing was rewritten", credstore.ErrNoStore, n.storeName())
}

// Decrypt opens an envelope with whichever of the node's phrases fits. The caller wipes
// the result.
func (r *Resealer) Decrypt(envelope aesgcm.Envelope) (secret.Bytes, error) {
	plaintext, _, err := r.node.openEnvelope(r.phrases, envelope)
	return plaintext, err
}

// Rotate re-encrypts an envelope with r's key. It returns nil if the envelope has that key
// already. It fails if the envelope has a higher key version than r.
func (r *Resealer) Rotate(envelope aesgcm.Envelope) (*aesgcm.Envelope, error) {
	plaintext, by, err := r.node.openEnvelope(r.phrases, envelope)
	if err != nil {
		return nil, err
	}
	defer plaintext.Wipe()
	if envelope.KeyVersion > r.version {
		return nil, fmt.Errorf("the envelope is at v%d, and rotation never goes down: pass --to v%[1]d or higher", envelope.KeyVersion)
	}
	if envelope.KeyVersion == r.version && by == r.phrase {
		return nil, nil
	}
	rotated, err := r.Encrypt(plaintext)
	return &rotated, err
}

// Seeds returns the BIP39 seeds of r's phrases, for the caller to wipe. They are for
// opening the envelopes of older programs, which derived their keys from the seed in
// another way.
func (r *Resealer) Seeds() ([]secret.Bytes, error) {
	passphrase, err := r.node.keys.Passphrase()
	if err != nil {
		return nil, err
	}
	seeds := make([]secret.Bytes, len(r.phrases))
	for i, phrase := range r.phrases {
		if seeds[i], err = mnemonic.Seed(phrase.Text, passphrase); err != nil {
			return nil, err // the garbage collector wipes the seeds that were made
		}
	}
	return seeds, nil
}
