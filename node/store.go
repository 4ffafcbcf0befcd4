package node

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/postgres"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/vaultsvc"
)

func (n *Node) isPostgres() bool { return postgres.IsLocation(n.location) }

// Backend returns the database in which the store is kept. It needs no phrase, and the
// store need not exist yet. The node closes it.
func (n *Node) Backend() (db *credstore.Backend, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.db == nil {
		n.db, err = n.connect(n.location)
	}
	return n.db, err
}

// connect returns the database at a location, or the home's default one if the location is
// empty.
func (n *Node) connect(location string) (*credstore.Backend, error) {
	switch {
	case postgres.IsLocation(location):
		return postgres.Open(location)
	case strings.Contains(location, "://"):
		return nil, usagef("the store must be a SQLite file or a postgres:// URL")
	case location != "":
		return sqlite.Open(location)
	}
	return n.connectToDefault()
}

func (n *Node) connectToDefault() (*credstore.Backend, error) {
	path, err := n.defaultStore()
	if err != nil {
		return nil, err
	}
	return sqlite.Open(path)
}

// Store opens the node's store, to read and write credentials. It keeps working after a
// rekey, provided that the new phrase is saved in the home.
func (n *Node) Store(ctx context.Context) (*credstore.Store, error) {
	if err := n.requireOwner(); err != nil {
		return nil, err
	}
	n.mu.Lock()
	store := n.store
	n.mu.Unlock()
	if store != nil {
		return store, nil
	}
	return n.reopen(ctx, n.openOptions())
}

// AcceptRollback ends the warnings and refusals that follow a rollback. The home forgets
// the later state that it has seen of the store, and remembers the present one instead.
//
// Check the store's grants first, since the rollback may have brought back a reader who
// was removed. credstore.OpenOptions says how a rollback is noticed.
func (n *Node) AcceptRollback(ctx context.Context) error {
	if err := n.requireOwner(); err != nil {
		return err
	}
	o := n.openOptions()
	o.AcceptRollback = true
	_, err := n.reopen(ctx, o)
	return err
}

// openOptions has the store keep its checkpoints in the home, by which it notices a
// rollback.
func (n *Node) openOptions() credstore.OpenOptions {
	o := credstore.OpenOptions{Warn: n.warn}
	if folder, err := n.noteFolder(); err == nil && n.hasOwnHome() {
		o.Checkpoints = filepath.Join(string(folder), "seen")
	}
	return o
}

// reopen opens the store, and keeps it for later calls of [Node.Store].
func (n *Node) reopen(ctx context.Context, o credstore.OpenOptions) (*credstore.Store, error) {
	store, err := n.openStore(ctx, o)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.store = store
	return store, err
}

// openStore opens the store, and notes its phrases if the home has not seen the active one
// in use.
func (n *Node) openStore(ctx context.Context, o credstore.OpenOptions) (*credstore.Store, error) {
	db, err := n.Backend()
	if err != nil {
		return nil, err
	}
	// The first phrase that the store asks for is its active one. Catching that here saves
	// a second read of the state whenever the home knows the store already.
	var active atomic.Pointer[string]
	store, err := credstore.OpenWith(ctx, db, func(ctx context.Context, fingerprint string) (*vaultsvc.Vault, error) {
		active.CompareAndSwap(nil, &fingerprint)
		return n.keys.Source(ctx, fingerprint)
	}, o)
	if err != nil || !n.shouldNoteOnRead(*active.Load()) {
		return store, err
	}
	state, err := store.State(ctx)
	if err != nil {
		return nil, err
	}
	n.noteStore(state)
	return store, nil
}

// peekState reads the state of the node's store, if there is one. It needs no phrase, and
// so nothing authenticates the result.
func (n *Node) peekState(ctx context.Context) (state credstore.State, exists bool, err error) {
	if n.isReader() {
		return n.readersOwnState(ctx)
	}
	db, err := n.Backend()
	if err == nil {
		state, err = credstore.PeekState(ctx, db)
	}
	if errors.Is(err, credstore.ErrNoStore) {
		return state, false, nil
	}
	if err == nil && n.shouldNoteOnRead(state.Fingerprint()) {
		n.noteStore(state)
	}
	return state, err == nil, err
}

// peekStateAt reads the unauthenticated state of the store at any location. It also
// returns a name for that store, which holds no password.
func (n *Node) peekStateAt(ctx context.Context, location string) (state credstore.State, name string, err error) {
	db, err := n.connect(location)
	if err != nil {
		return state, "", err
	}
	defer func() { _ = db.Close() }()
	state, err = credstore.PeekState(ctx, db)
	return state, db.String(), err
}

// authenticState opens the node's store, if there is one, and returns its state. For the
// reader of a grant it returns that of readersOwnState, which is not authenticated.
func (n *Node) authenticState(ctx context.Context) (state credstore.State, exists bool, err error) {
	if n.isReader() {
		return n.readersOwnState(ctx)
	}
	store, err := n.Store(ctx)
	if err == nil {
		state, err = store.State(ctx)
	}
	if errors.Is(err, credstore.ErrNoStore) {
		return state, false, nil
	}
	return state, err == nil, err
}

// readersOwnState returns the unauthenticated state of the store, if any, that the reader
// of a grant owns. The store in its options is someone else's. The home's default store
// counts as its own only if the node has that store's active phrase.
func (n *Node) readersOwnState(ctx context.Context) (state credstore.State, exists bool, err error) {
	db, err := n.connectToDefault()
	if err != nil {
		return state, false, nil // With no folder, there is no store.
	}
	defer func() { _ = db.Close() }()
	available, err := n.keys.Available(ctx)
	if err != nil {
		return state, false, err
	}
	state, err = credstore.PeekState(ctx, db)
	if err != nil || !slices.Contains(available, state.Fingerprint()) {
		return credstore.State{}, false, nil // It may be the grantor's store, which this user may not read.
	}
	return state, true, nil
}

// expectsStore reports whether the user has named a store of the node's own.
func (n *Node) expectsStore() bool { return n.location != "" && !n.isReader() }

// storeName names the store in a message. The name holds no password.
func (n *Node) storeName() string {
	db, err := n.Backend()
	if err != nil {
		return "the default place"
	}
	return db.String()
}
