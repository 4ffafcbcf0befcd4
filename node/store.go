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

// Backend returns the store's database, which need not exist. It needs no phrase.
func (n *Node) Backend() (db *credstore.Backend, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.db == nil {
		n.db, err = n.connect(n.location)
	}
	return n.db, err
}

// connect takes the empty location for the home's default store.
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

// Store returns the node's credentials. It goes on working through a rekey, once
// the new phrase is saved in the home.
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

// AcceptRollback ends the alarm about a store that was put back: its log as it is
// now becomes the one to remember. Check its grants first, since a reader who was
// removed may be back. See credstore.OpenOptions.
func (n *Node) AcceptRollback(ctx context.Context) error {
	if err := n.requireOwner(); err != nil {
		return err
	}
	o := n.openOptions()
	o.AcceptRollback = true
	_, err := n.reopen(ctx, o)
	return err
}

func (n *Node) openOptions() credstore.OpenOptions {
	o := credstore.OpenOptions{Warn: n.warn}
	if folder, err := n.noteFolder(); err == nil && n.hasOwnHome() {
		o.Checkpoints = filepath.Join(string(folder), "seen")
	}
	return o
}

func (n *Node) reopen(ctx context.Context, o credstore.OpenOptions) (*credstore.Store, error) {
	store, err := n.openStore(ctx, o)
	n.mu.Lock()
	defer n.mu.Unlock()
	n.store = store
	return store, err
}

func (n *Node) openStore(ctx context.Context, o credstore.OpenOptions) (*credstore.Store, error) {
	db, err := n.Backend()
	if err != nil {
		return nil, err
	}
	// Opening asks for the active phrase, which spares most runs a second read of the state.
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

// peek returns the store's unauthenticated state, if there is a store.
func (n *Node) peek(ctx context.Context) (state credstore.State, exists bool, err error) {
	if n.isReader() {
		return n.ownState(ctx)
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

// peekAt returns the unauthenticated state of another store than the node's, and its name.
func (n *Node) peekAt(ctx context.Context, location string) (state credstore.State, name string, err error) {
	db, err := n.connect(location)
	if err != nil {
		return state, "", err
	}
	defer func() { _ = db.Close() }()
	state, err = credstore.PeekState(ctx, db)
	return state, db.String(), err
}

// state returns the store's authenticated state, if there is a store.
func (n *Node) state(ctx context.Context) (state credstore.State, exists bool, err error) {
	if n.isReader() {
		return n.ownState(ctx)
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

// ownState is for a reader, whose named store is someone else's. Its home's store
// is its own, if it has that store's active phrase.
func (n *Node) ownState(ctx context.Context) (state credstore.State, exists bool, err error) {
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
		return credstore.State{}, false, nil // It may be the owner's, and unreadable.
	}
	return state, true, nil
}

// expectsStore reports whether the user has named a store of the node's own.
func (n *Node) expectsStore() bool { return n.location != "" && !n.isReader() }

// storeName names the store without any password.
func (n *Node) storeName() string {
	db, err := n.Backend()
	if err != nil {
		return "the default place"
	}
	return db.String()
}
