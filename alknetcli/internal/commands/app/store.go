package app

import (
	"context"
	"crypto/ed25519"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// Store opens the node's store.
func (a *App) Store(ctx context.Context) (*credstore.Store, error) {
	a.warmUp()
	return a.Node.Store(ctx)
}

// Values opens the node's grant if it has one, and else its store.
func (a *App) Values(ctx context.Context) (node.Values, error) {
	a.warmUp()
	return a.Node.Values(ctx)
}

// warmUp saves a command about a millisecond. Opening a store needs a phrase's fingerprint,
// which comes from an Ed25519 key, and a process's first such key has to build a table. So
// the table is built on another processor while the database opens. The reader of a grant
// opens no store, and may need no such key.
func (a *App) warmUp() {
	if !a.readsGrant {
		go ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	}
}

// WithStore makes a command's action from one that needs the store.
func (a *App) WithStore(run func(context.Context, *credstore.Store, []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		store, err := a.Store(ctx)
		if err != nil {
			return err
		}
		return run(ctx, store, args)
	}
}
