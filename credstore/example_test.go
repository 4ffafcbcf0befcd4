package credstore_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/vaultsvc"
)

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}

// scratch returns an unlocked vault with a new phrase, and an empty backend.
func scratch() (vault *vaultsvc.Vault, db *credstore.Backend, remove func()) {
	vault = vaultsvc.New()
	phrase, err := vault.UnlockNew(24) // a real program saves this first
	check(err)
	phrase.Wipe()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	db, err = sqlite.Open(filepath.Join(dir, "vault.db"))
	check(err)
	return vault, db, func() {
		vault.Lock()
		check(db.Close())
		check(os.RemoveAll(dir))
	}
}

func Example() {
	ctx := context.Background()
	vault, db, remove := scratch()
	defer remove()

	store, err := credstore.Create(ctx, db, vault)
	check(err)
	check(store.Set(ctx, "app/API_TOKEN", []byte("example-token")))

	check(store.ActivateVersion(ctx, 3))
	report, err := store.Sweep(ctx, nil)
	check(err)
	check(store.RetireBelow(ctx, 3))

	token, err := store.Get(ctx, "app/API_TOKEN")
	check(err)
	defer token.Wipe()
	fmt.Println(report.Moved, token, token.Len())
	// Output: 1 [REDACTED] 13
}

// A service loads its credentials at start and then locks the vault, so that
// the seed is not in memory while it serves.
func Example_service() {
	ctx := context.Background()
	vault, db, remove := scratch()
	defer remove()
	operator, err := credstore.Create(ctx, db, vault)
	check(err)
	check(operator.Set(ctx, "app/API_TOKEN", []byte("example-token")))

	store, err := credstore.Open(ctx, db, credstore.Phrases(vault))
	check(err)
	credentials, err := store.GetAll(ctx, "app/", nil)
	check(err)
	defer credentials.Wipe()
	vault.Lock()

	fmt.Println(credentials)
	_, err = store.Get(ctx, "app/API_TOKEN")
	fmt.Println(err)
	// Output:
	// [{app/API_TOKEN [REDACTED]}]
	// the vault is locked
}
