package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/alknet/vault/alknetcli/internal/unlock"
	"github.com/alknet/vault/vaultsvc"
)

// nodePhrase returns the phrase to derive keys from. A single phrase needs no
// store. Among several, the store's active one is chosen.
func (a *app) nodePhrase(ctx context.Context) (*unlock.Phrase, error) {
	available, err := a.keys.Available(ctx)
	if err != nil {
		return nil, err
	}
	if len(available) > 1 {
		state, exists, err := a.peekState(ctx)
		if err != nil {
			return nil, err
		}
		if exists && (!a.keys.ByFlag() || slices.Contains(available, state.Fingerprint())) {
			if state, _, err = a.storeState(ctx); err != nil {
				return nil, err
			}
			return a.keys.Find(ctx, state.Fingerprint())
		}
		if !a.keys.ByFlag() {
			return nil, usagef("several phrases are saved (%s) and no store says which is active: choose one with --phrase-file",
				strings.Join(available, ", "))
		}
	}
	phrases, err := a.keys.All(ctx)
	if err != nil {
		return nil, err
	}
	// Any passphrase gives keys, so a store at hand is the only check on it. A
	// server is not asked: it may be down, and the keys must not wait for it.
	if !a.isPostgres() {
		if state, exists, _ := a.peekState(ctx); exists && state.Fingerprint() != phrases[0].Fingerprint {
			warn(fmt.Sprintf("these keys come from phrase %s, not from the store's active phrase %s", phrases[0].Fingerprint, state.Fingerprint()))
		}
	}
	return phrases[0], nil
}

// A sealingKey is what new envelopes outside the store are encrypted under.
type sealingKey struct {
	*unlock.Phrase
	version  uint32
	hasStore bool
}

// sealingKey returns the store's active phrase and, unless one is asked for, its
// active version. With no store the version defaults to the first.
func (a *app) sealingKey(ctx context.Context, asked keyVersion) (key sealingKey, err error) {
	state, exists, err := a.storeState(ctx)
	if err != nil {
		return key, err
	}
	key = sealingKey{version: cmp.Or(uint32(asked), state.KeyVersion, vaultsvc.CurrentKeyVersion), hasStore: exists}
	switch {
	case !exists:
		a.keys.ConfirmPassphrase = true
		key.Phrase, err = a.nodePhrase(ctx)
	case key.version < state.MinKeyVersion:
		err = fmt.Errorf("key version v%d is retired: the lowest in use is v%d", key.version, state.MinKeyVersion)
	default:
		key.Phrase, err = a.keys.Find(ctx, state.Fingerprint())
	}
	return key, err
}
