// Subject is the process whose memory the tests search. It reads a phrase and a
// passphrase from the files that its arguments name, uses every operation of the
// vault, and locks it. Before and after locking it waits for a line of input.
package main

import (
	"bufio"
	"context"
	"crypto"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"runtime"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

type signer interface {
	crypto.Signer
	Wipe()
}

func pause(stage string) {
	fmt.Println(stage)
	must(bufio.NewReader(os.Stdin).ReadString('\n'))
}

func main() {
	phrase, passphrase := secret.Take(must(os.ReadFile(os.Args[1]))), secret.Take(must(os.ReadFile(os.Args[2])))
	v := vaultsvc.New(vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair))
	must(0, v.Unlock(phrase, passphrase))

	// These stay reachable after their Wipe, as a server's fields would.
	seed := must(mnemonic.Seed(phrase, passphrase))
	signers := []signer{must(slip10.Derive(seed, hdpath.MustParse(vaultsvc.DevicePath(1))))}
	defer runtime.KeepAlive(&signers)
	seed.Wipe()
	for _, path := range []string{vaultsvc.IdentityPath, vaultsvc.DevicePath(1), vaultsvc.SSHHostPath} {
		signers = append(signers, must(v.DeriveEd25519(path)))
	}
	for _, key := range signers {
		must(key.Sign(nil, []byte("message"), nil))
		key.Wipe()
	}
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
	v.Lock()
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
