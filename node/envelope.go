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
	"github.com/alknet/vault/node/internal/unlock"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Sealer makes envelopes that are kept outside the store, all under one key.
type Sealer struct {
	phrase    *unlock.Phrase
	version   uint32
	fromStore bool
}

// Sealer returns the store's active phrase at a key version, or at the active one
// for 0. With no store it has the phrase of [Node.Vault], and 0 is the first version.
func (n *Node) Sealer(ctx context.Context, version uint32) (*Sealer, error) {
	state, exists, err := n.state(ctx)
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

// Key names the key that s encrypts under, and reports whether a store vouched for it.
func (s *Sealer) Key() (fingerprint string, version uint32, fromStore bool) {
	return s.phrase.Fingerprint, s.version, s.fromStore
}

// Encrypt seals up to 16 MiB.
func (s *Sealer) Encrypt(plaintext secret.Bytes) (envelope aesgcm.Envelope, err error) {
	err = plaintext.Expose(func(b []byte) (err error) {
		envelope, err = s.phrase.Vault.Encrypt(b, s.version)
		return err
	})
	return envelope, err
}

// Decrypt opens an envelope with whichever of the node's phrases fits.
func (n *Node) Decrypt(ctx context.Context, envelope aesgcm.Envelope) (secret.Bytes, error) {
	phrases, err := n.keys.All(ctx)
	if err != nil {
		return secret.Bytes{}, err
	}
	plaintext, _, err := n.openEnvelope(phrases, envelope)
	return plaintext, err
}

// openEnvelope tries each phrase, and also returns the one that fits.
func (n *Node) openEnvelope(phrases []*unlock.Phrase, envelope aesgcm.Envelope) (plaintext secret.Bytes, by *unlock.Phrase, err error) {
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

// Resealer is a [Sealer] that also opens envelopes, to replace them.
type Resealer struct {
	*Sealer
	node    *Node
	phrases []*unlock.Phrase // the sealer's first
}

// Resealer is [Node.Sealer] with all the node's phrases at hand. With several
// given phrases and a named store that is absent, it fails with
// credstore.ErrNoStore: their order alone could send envelopes back to an old one.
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
	others = slices.DeleteFunc(others, func(p *unlock.Phrase) bool { return p == sealer.phrase })
	return &Resealer{sealer, n, slices.Insert(others, 0, sealer.phrase)}, nil
}

func (n *Node) requireStoreToChoose(ctx context.Context) error {
	if n.location == "" || !n.keys.HasGiven() {
		return nil
	}
	_, exists, err := n.peek(ctx)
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
	return fmt.Errorf("%w: %s; only it can say which of the given phrases is active, so nothing was rewritten", credstore.ErrNoStore, n.storeName())
}

// Decrypt is [Node.Decrypt].
func (r *Resealer) Decrypt(envelope aesgcm.Envelope) (secret.Bytes, error) {
	plaintext, _, err := r.node.openEnvelope(r.phrases, envelope)
	return plaintext, err
}

// Rotate returns an envelope's replacement under r's key, or nil if it is under
// that key already. It never goes to a lower version.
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

// Seeds returns the BIP39 seeds of r's phrases, for the caller to wipe. They open
// envelopes whose keys were derived in some other way.
func (r *Resealer) Seeds() ([]secret.Bytes, error) {
	passphrase, err := r.node.keys.Passphrase()
	if err != nil {
		return nil, err
	}
	seeds := make([]secret.Bytes, len(r.phrases))
	for i, phrase := range r.phrases {
		if seeds[i], err = mnemonic.Seed(phrase.Text, passphrase); err != nil {
			return nil, err // the collector wipes the others
		}
	}
	return seeds, nil
}
