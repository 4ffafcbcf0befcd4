// Subject is the process whose memory the tests search. It reads a phrase and a
// passphrase from the files that its arguments name, uses every operation of the
// vault, and locks it. Before and after locking it waits for a line of input.
//
// Further arguments are steps to take with its signing keys, one of which is "lock".
// The default is "sign wipe lock".
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func pause(stage string) {
	fmt.Println(stage)
	must(bufio.NewReader(os.Stdin).ReadString('\n'))
}

func main() {
	phrase, passphrase := secret.Take(must(os.ReadFile(os.Args[1]))), secret.Take(must(os.ReadFile(os.Args[2])))
	v := vaultsvc.New(vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair))
	must(0, v.Unlock(phrase, passphrase))

	keys := deriveSigners(v, phrase, passphrase)
	defer runtime.KeepAlive(keys)
	account := must(v.DeriveEthereumKey(vaultsvc.EthereumPath))
	private := must(account.PrivateKey())
	must(bip32eth.Sign(private, bip32eth.HashMessage([]byte("message"))))
	private.Wipe()
	account.Wipe()
	must(v.DeriveEncryptionKey(must(vaultsvc.EncryptionKeyPath(2)))).Wipe()
	must(v.Decrypt(must(v.Rotate(must(v.Encrypt([]byte("value"), 2)), 3)))).Wipe()
	useStore(v, filepath.Join(filepath.Dir(os.Args[1]), "vault.db"))
	password := must(v.DerivePassword(vaultsvc.PasswordPath(12345), 32))

	pause("unlocked")
	password.Wipe()
	phrase.Wipe()
	passphrase.Wipe()
	steps := os.Args[3:]
	if len(steps) == 0 {
		steps = []string{"sign", "wipe", "lock"}
	}
	for _, step := range steps {
		keys.take(step)
	}
	pause("locked")
}

func useStore(v *vaultsvc.Vault, path string) {
	ctx, db := context.Background(), must(sqlite.Open(path))
	store := must(credstore.Create(ctx, db, v))
	must(0, errors.Join(store.Set(ctx, "name", []byte("value")), store.ActivateVersion(ctx, 3)))
	must(store.Sweep(ctx, nil))
	must(store.Get(ctx, "name")).Wipe()
	must(0, db.Close())
}
