package node

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/vaultsvc"
)

// serverWait is how long the node waits for a database server when it only wants to check
// that its one phrase is the active one. Tests shorten it.
var serverWait = time.Second

// Vault returns an unlocked vault, from which all of the node's keys are derived,
// Ethereum's included. Do not lock it: [Node.Close] does that.
//
// If the node has several phrases, the vault has the store's active one. If it has only
// one, the vault has that, and no store is needed. The user is then warned if the store
// has another phrase active, or if the store cannot be reached.
func (n *Node) Vault(ctx context.Context) (*vaultsvc.Vault, error) {
	phrase, err := n.activePhrase(ctx)
	if err != nil {
		return nil, err
	}
	return phrase.Vault, nil
}

// activePhrase returns the phrase from which keys are derived, and warns if it may not be
// the store's active one.
func (n *Node) activePhrase(ctx context.Context) (*keysource.Phrase, error) {
	phrase, confirmed, err := n.choosePhrase(ctx)
	if err == nil && !confirmed {
		n.compareWithStore(ctx, phrase.Fingerprint)
	}
	return phrase, err
}

// choosePhrase picks the phrase from which keys are derived. It reports confirmed if the
// store's authenticated state named that phrase. If not, the caller should compare the
// two.
func (n *Node) choosePhrase(ctx context.Context) (phrase *keysource.Phrase, confirmed bool, err error) {
	available, err := n.keys.Available(ctx)
	if err != nil {
		return nil, false, err
	}
	if len(available) > 1 {
		phrase, err = n.activeAmong(ctx, available)
		if phrase != nil || err != nil {
			return phrase, true, err
		}
		if !n.keys.HasGiven() {
			return nil, false, usagef("several phrases are saved (%s) and no store says which is active: choose one with --phrase-file",
				strings.Join(available, ", "))
		}
		n.warnf("no store says which of the given phrases is active, so the first, %s, is used", available[0])
	}
	phrases, err := n.keys.All(ctx)
	if err != nil {
		return nil, false, err
	}
	return phrases[0], false, nil
}

// activeAmong returns the store's active phrase. It returns nil if there is no store, or
// if phrases were given and the active one is not among them.
func (n *Node) activeAmong(ctx context.Context, available []string) (*keysource.Phrase, error) {
	state, exists, err := n.peekState(ctx)
	if !exists {
		return nil, err
	}
	if n.keys.HasGiven() && !slices.Contains(available, state.Fingerprint()) {
		return nil, nil
	}
	state, exists, err = n.authenticState(ctx)
	if !exists {
		return nil, err
	}
	return n.keys.Find(ctx, state.Fingerprint())
}

// compareWithStore warns if a phrase is not the store's active one, or if a store that
// should be there cannot be asked. Every phrase and passphrase gives valid keys, so only
// the store can show that they are the wrong ones.
func (n *Node) compareWithStore(ctx context.Context, fingerprint string) {
	if n.isPostgres() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, serverWait)
		defer cancel()
	}
	state, exists, err := n.peekState(ctx)
	switch {
	case exists && state.Fingerprint() != fingerprint:
		n.warnf("these keys come from phrase %s, not from the store's active phrase %s", fingerprint, state.Fingerprint())
	case err != nil && ctx.Err() != nil:
		n.warnf("the store at %s did not answer in time, so phrase %s may not be its active one", n.storeName(), fingerprint)
	case err != nil:
		n.warnf("the store did not answer, so phrase %s may not be its active one: %v", fingerprint, err)
	case !exists && n.expectsStore():
		n.warnf("there is no store at %s to say which key is active, so phrase %s is used unchecked", n.storeName(), fingerprint)
	}
	if !exists {
		n.warnIfReplaced(fingerprint)
	}
}
