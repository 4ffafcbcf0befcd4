package actor_test

import (
	"context"
	"fmt"
	"log"

	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vaultsvc/actor"
)

func Example() {
	ctx := context.Background()
	vault := actor.Spawn()
	defer vault.Stop()

	phrase, err := vault.UnlockNew(ctx, 24)
	if err != nil {
		log.Panic(err)
	}
	defer phrase.Wipe()

	key, err := vault.DeriveEd25519(ctx, vaultsvc.DevicePath(1))
	if err != nil {
		log.Panic(err)
	}
	defer key.Wipe()
	fmt.Println(key)
	// Output: ed25519 key at m/74'/0'/0'/1'
}
