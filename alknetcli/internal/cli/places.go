package cli

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/alknet/vault/alknetcli/internal/phrasefile"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/postgres"
	"github.com/alknet/vault/credstore/sqlite"
)

func (a *app) phraseFolder() (phrasefile.Folder, error) {
	dir, err := a.homeOr(os.UserConfigDir)
	if err != nil {
		return "", fmt.Errorf("there is no folder for phrases (%w): pass --home", err)
	}
	return phrasefile.Folder(filepath.Join(dir, "phrases")), nil
}

func (a *app) homeOr(userDir func() (string, error)) (string, error) {
	if a.home != "" {
		return a.home, nil
	}
	dir, err := userDir()
	return filepath.Join(dir, "alknet"), err
}

func userDataDir() (string, error) {
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%, which does not roam
	case "darwin":
		return os.UserConfigDir() // Application Support
	}
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share"), err
}

func (a *app) isPostgres() bool {
	return strings.HasPrefix(a.location, "postgres://") || strings.HasPrefix(a.location, "postgresql://")
}

// backend returns the store's database, which need not exist.
func (a *app) backend() (db *credstore.Backend, err error) {
	switch {
	case a.db != nil:
	case a.isPostgres():
		a.db, err = postgres.Open(a.location)
	case strings.Contains(a.location, "://") || strings.Contains(a.location, "password="):
		err = usagef("the store must be a SQLite file or a postgres:// URL")
	case a.location != "":
		a.db, err = sqlite.Open(a.location)
	default:
		var dir string
		if dir, err = a.homeOr(userDataDir); err != nil {
			return nil, fmt.Errorf("%w: there is no data folder (%w)", credstore.ErrNoStore, err)
		}
		a.db, err = sqlite.Open(filepath.Join(dir, "vault.db"))
	}
	return a.db, err
}

func (a *app) openStore(ctx context.Context) (*credstore.Store, error) {
	// The first Ed25519 key takes a millisecond to build a table, and a phrase's
	// fingerprint will need one. Build it while the database opens.
	go ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	db, err := a.backend()
	if err != nil {
		return nil, err
	}
	return credstore.Open(ctx, db, a.keys.Source)
}

// withStore makes a command's action from one that needs the store.
func (a *app) withStore(run func(context.Context, *credstore.Store, []string) error) func(context.Context, []string) error {
	return func(ctx context.Context, args []string) error {
		store, err := a.openStore(ctx)
		if err != nil {
			return err
		}
		return run(ctx, store, args)
	}
}

// peekState returns the store's unauthenticated state, if there is a store.
func (a *app) peekState(ctx context.Context) (state credstore.State, exists bool, err error) {
	db, err := a.backend()
	if err == nil {
		state, err = credstore.PeekState(ctx, db)
	}
	if errors.Is(err, credstore.ErrNoStore) {
		return state, false, nil
	}
	return state, err == nil, err
}

// storeState returns the store's authenticated state, if there is a store.
func (a *app) storeState(ctx context.Context) (state credstore.State, exists bool, err error) {
	store, err := a.openStore(ctx)
	if errors.Is(err, credstore.ErrNoStore) {
		return state, false, nil
	} else if err == nil {
		state, err = store.State(ctx)
	}
	return state, err == nil, err
}

func (a *app) close() {
	if a.db != nil {
		_ = a.db.Close() // all that was written is committed
		a.db = nil
	}
	a.keys.Close()
}
