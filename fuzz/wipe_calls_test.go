package fuzz_test

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"testing/iotest"
	"time"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/secret/hmac512"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vaultsvc/actor"
)

// calls are programs, by name, that wipe all that they are given. Their own
// inputs are made beforehand, so any secret that turns up is a library's copy.
type calls map[string]func()

// refused requires an error, so that a call takes the path that it is meant to.
func refused[T any](_ T, err error) {
	if err == nil {
		panic("the call succeeded")
	}
}

func (c *catalogue) secretCalls() calls {
	plaintext, long := []byte(watchedPlaintext), []byte(strings.Repeat(watchedPlaintext, 3))
	phrase, passphrase := []byte(watchedPhrase), []byte(watchedPassphrase)
	huge := bytes.Repeat(long, 30)
	var out [hmac512.Size]byte
	return calls{
		"Copy":       func() { secret.Copy(plaintext).Wipe() },
		"Copy, long": func() { secret.Copy(long).Wipe() },
		"Make, failing": func() {
			refused(secret.Make(len(long), func(b []byte) error { copy(b, long); return errors.New("failure") }))
		},
		"ReadAll":           func() { must(secret.ReadAll(bytes.NewReader(huge), len(huge))).Wipe() },
		"ReadAll, too long": func() { refused(secret.ReadAll(bytes.NewReader(huge), len(huge)-1)) },
		"ReadAll, failing":  func() { refused(secret.ReadAll(iotest.TimeoutReader(bytes.NewReader(huge)), len(huge))) },
		"hmac512.Sum":       func() { hmac512.Sum(&out, phrase, long) },
		"hmac512.PBKDF2":    func() { hmac512.PBKDF2(&out, phrase, passphrase, 2) },
	}
}

func (c *catalogue) mnemonicCalls() calls {
	entropy, phrase, passphrase := secret.Take(c.entropy), text(watchedPhrase), text(watchedPassphrase)
	notNormal, tooLong := text(watchedPhrase+"\u3000"), text(watchedPhrase+"\u3000zoo")
	manyMarks := text(watchedPassphrase + strings.Repeat("\u0301", 31))
	return calls{
		"Generate":                   func() { must(mnemonic.Generate(24, "")).Wipe() },
		"Generate, unknown language": func() { refused(mnemonic.Generate(24, "latin")) },
		"FromEntropy":                func() { must(mnemonic.FromEntropy(entropy, "")).Wipe() },
		"Entropy":                    func() { must(mnemonic.Entropy(phrase, "")).Wipe() },
		"Check":                      func() { must(mnemonic.Check(phrase)) },
		"Check, not in NFKD":         func() { must(mnemonic.Check(notNormal)) },
		"Check, too long":            func() { refused(mnemonic.Check(tooLong)) },
		"Seed":                       func() { must(mnemonic.Seed(phrase, passphrase)).Wipe() },
		"Seed, bad passphrase":       func() { refused(mnemonic.Seed(phrase, manyMarks)) },
	}
}

func (c *catalogue) slip10Calls() calls {
	seed, path := secret.Take(c.seed), hdpath.MustParse(vaultsvc.IdentityPath)
	parent, unhardened := hdpath.MustParse("m/74'/0'/0'"), hdpath.MustParse("m/74'/0'/0")
	with := func(path hdpath.Path, use func(*slip10.Key)) func() {
		return func() {
			key := must(slip10.Derive(seed, path))
			use(key)
			key.Wipe()
		}
	}
	return calls{
		"Derive":             with(path, func(*slip10.Key) {}),
		"Derive, unhardened": func() { refused(slip10.Derive(seed, unhardened)) },
		"Child":              with(parent, func(k *slip10.Key) { must(k.Child(hdpath.Hardened)).Wipe() }),
		"Child, unhardened":  with(parent, func(k *slip10.Key) { refused(k.Child(0)) }),
		"PrivateKey":         with(path, func(k *slip10.Key) { must(k.PrivateKey()).Wipe() }),
		"ChainCode":          with(path, func(k *slip10.Key) { must(k.ChainCode()).Wipe() }),
		"PublicKey":          with(path, func(k *slip10.Key) { must(k.PublicKey()) }),
		"Key.Sign":           with(path, func(k *slip10.Key) { must(k.Sign(nil, nil, nil)) }),
		"Sign": with(path, func(k *slip10.Key) {
			private := must(k.PrivateKey())
			must(slip10.Sign(private, nil, nil))
			private.Wipe()
		}),
	}
}

func (c *catalogue) bip32Calls() calls {
	seed, path := secret.Take(c.seed), hdpath.MustParse(vaultsvc.EthereumPath)
	hardened := hdpath.MustParse("m/44'/60'")
	private, longPrivate := secret.Take(c.ethereum), secret.Take(append(slices.Clone(c.ethereum), 0))
	xprv, xprvText := secret.Take(c.xprv), string(c.xprv)
	mistyped, notBase58 := text(xprvText[:110]+"1"), text(xprvText[:110]+"0")
	with := func(path hdpath.Path, use func(*bip32eth.Key)) func() {
		return func() {
			key := must(bip32eth.Derive(seed, path))
			use(key)
			key.Wipe()
		}
	}
	kept := must(bip32eth.Derive(seed, path))
	return calls{
		"Xprv, with nothing after it": func() { must(kept.Xprv()).Wipe() },
		"Derive":                      with(path, func(*bip32eth.Key) {}),
		"Child":                       with(hardened, func(k *bip32eth.Key) { must(k.Child(hdpath.Hardened)).Wipe() }),
		"PrivateKey":                  with(path, func(k *bip32eth.Key) { must(k.PrivateKey()).Wipe() }),
		"Key.Sign":                    with(path, func(k *bip32eth.Key) { must(k.Sign([32]byte{})) }),
		"Xprv":                        with(path, func(k *bip32eth.Key) { must(k.Xprv()).Wipe() }),
		"DeriveKeyPair": func() {
			private, _, err := bip32eth.DeriveKeyPair(seed, path)
			must(private, err).Wipe()
		},
		"Sign":                     func() { must(bip32eth.Sign(private, [32]byte{})) },
		"Sign, long key":           func() { refused(bip32eth.Sign(longPrivate, [32]byte{})) },
		"ParseXprv":                func() { must(bip32eth.ParseXprv(xprv)).Wipe() },
		"ParseXprv, mistyped":      func() { refused(bip32eth.ParseXprv(mistyped)) },
		"ParseXprv, not Base58":    func() { refused(bip32eth.ParseXprv(notBase58)) },
		"UnmarshalText of an xprv": func() { refused(0, new(bip32eth.Xpub).UnmarshalText(c.xprv)) },
		"ParseXpub of an xprv":     func() { refused(bip32eth.ParseXpub(xprvText)) },
	}
}

func (c *catalogue) aesgcmCalls() calls {
	master, plaintext := text(watchedMaster), []byte(watchedPlaintext)
	with := func(use func(*aesgcm.Key, aesgcm.Envelope)) func() {
		return func() {
			key := must(aesgcm.NewKey(master))
			use(key, must(key.Encrypt(plaintext, 2)))
			key.Wipe()
		}
	}
	return calls{
		"Decrypt": with(func(k *aesgcm.Key, e aesgcm.Envelope) { must(k.Decrypt(e)).Wipe() }),
		"Decrypt, altered": with(func(k *aesgcm.Key, e aesgcm.Envelope) {
			e.Data[0]++
			refused(k.Decrypt(e))
		}),
	}
}

func (c *catalogue) keyringCalls() calls {
	master, plaintext := text(watchedMaster), []byte(watchedPlaintext)
	// with gives use a ring whose version 2 is active, and data sealed under version 1.
	with := func(use func(*keyring.Ring, []byte)) func() {
		return func() {
			r := keyring.New(nil)
			must(0, errors.Join(r.Add(1, master), r.Add(2, master), r.Add(2, master), r.Activate(1)))
			sealed := must(r.Seal(watchedScope, plaintext))
			must(0, r.Activate(2))
			use(r, sealed)
			r.Wipe()
		}
	}
	reseal := func(r *keyring.Ring, sealed []byte) []byte {
		resealed, _, err := r.Reseal(watchedScope, sealed)
		return must(resealed, err)
	}
	return calls{
		"Key":           with(func(r *keyring.Ring, _ []byte) { must(r.Key(watchedScope, 1)).Wipe() }),
		"Open":          with(func(r *keyring.Ring, sealed []byte) { must(r.Open(watchedScope, sealed)).Wipe() }),
		"Open, altered": with(func(r *keyring.Ring, sealed []byte) { refused(r.Open(watchedScope, append(sealed, 0))) }),
		"Reseal":        with(func(r *keyring.Ring, sealed []byte) { reseal(r, reseal(r, sealed)) }),
		"Retire":        with(func(r *keyring.Ring, _ []byte) { must(0, r.Retire(1)) }),
	}
}

func (c *catalogue) vaultCalls() calls {
	phrase, passphrase, plaintext := text(watchedPhrase), text(watchedPassphrase), []byte(watchedPlaintext)
	with := func(use func(*vaultsvc.Vault), options ...vaultsvc.Option) func() {
		return func() {
			v := vaultsvc.New(options...)
			must(0, v.Unlock(phrase, passphrase))
			use(v)
			v.Lock()
		}
	}
	rotate := func(v *vaultsvc.Vault) { must(v.Rotate(must(v.Encrypt(plaintext, 2)), 3)) }
	failLate := func(seed secret.Bytes, path hdpath.Path) (secret.Bytes, []byte, error) {
		private, public, _ := bip32eth.DeriveKeyPair(seed, path)
		return private, public, errors.New("failure")
	}
	return calls{
		"Unlock":              with(func(*vaultsvc.Vault) {}),
		"UnlockNew, unlocked": with(func(v *vaultsvc.Vault) { refused(v.UnlockNew(12)) }),
		"Fingerprint":         with(func(v *vaultsvc.Vault) { must(v.Fingerprint()) }),
		"DeriveEd25519 and Sign": with(func(v *vaultsvc.Vault) {
			key := must(v.DeriveEd25519(vaultsvc.IdentityPath))
			must(key.Sign(nil, nil, nil))
			key.Wipe()
		}),
		"DeriveEthereumKey": with(func(v *vaultsvc.Vault) { must(v.DeriveEthereumKey(vaultsvc.EthereumPath)).Wipe() },
			vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair)),
		"DeriveEthereumKey, failing": with(func(v *vaultsvc.Vault) { refused(v.DeriveEthereumKey(vaultsvc.EthereumPath)) },
			vaultsvc.WithSecp256k1(failLate)),
		"DerivePassword":       with(func(v *vaultsvc.Vault) { must(v.DerivePassword(vaultsvc.PasswordPath(1), 32)).Wipe() }),
		"DerivePasswordString": with(func(v *vaultsvc.Vault) { must(v.DerivePasswordString(vaultsvc.PasswordPath(1), 32)) }),
		"Rotate":               with(rotate),
		"Rotate, evicting":     with(rotate, vaultsvc.WithCache(1, 0)),
		"Rotate, expiring":     with(rotate, vaultsvc.WithCache(0, time.Nanosecond)),
		"Rotate, bad version":  with(func(v *vaultsvc.Vault) { refused(v.Rotate(must(v.Encrypt(plaintext, 2)), 1)) }),
	}
}

// leaving is the context of a caller who leaves once the actor has its request.
type leaving struct {
	context.Context
	sent atomic.Bool
}

func (c *leaving) Done() <-chan struct{} {
	if !c.sent.Swap(true) {
		return nil
	}
	done := make(chan struct{})
	close(done)
	return done
}

func (c *leaving) Err() error {
	if c.sent.Load() {
		return context.Canceled
	}
	return nil
}

func (c *catalogue) actorCalls() calls {
	phrase, passphrase, plaintext := text(watchedPhrase), text(watchedPassphrase), []byte(watchedPlaintext)
	ctx, aesPath := context.Background(), must(vaultsvc.EncryptionKeyPath(2))
	left := func() context.Context { return &leaving{Context: ctx} }
	with := func(use func(*actor.Client)) func() {
		return func() {
			a := actor.Spawn(vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair))
			must(0, a.Unlock(ctx, phrase, passphrase))
			use(a)
			a.Stop()
		}
	}
	// An Unlock after a cancelled one succeeds only if that left the vault locked.
	relocking := func(cancelled func(*actor.Client)) func() {
		return with(func(a *actor.Client) {
			must(0, a.Lock(ctx))
			cancelled(a)
			must(0, a.Unlock(ctx, phrase, passphrase))
		})
	}
	return calls{
		"Encrypt":                        with(func(a *actor.Client) { must(a.Encrypt(ctx, plaintext, 2)) }),
		"Unlock, cancelled":              relocking(func(a *actor.Client) { refused(0, a.Unlock(left(), phrase, passphrase)) }),
		"UnlockNew, cancelled":           relocking(func(a *actor.Client) { refused(a.UnlockNew(left(), 12)) }),
		"DeriveEd25519, cancelled":       with(func(a *actor.Client) { refused(a.DeriveEd25519(left(), vaultsvc.IdentityPath)) }),
		"DeriveEncryptionKey, cancelled": with(func(a *actor.Client) { refused(a.DeriveEncryptionKey(left(), aesPath)) }),
		"DeriveEthereumKey, cancelled":   with(func(a *actor.Client) { refused(a.DeriveEthereumKey(left(), vaultsvc.EthereumPath)) }),
		"DerivePassword, cancelled":      with(func(a *actor.Client) { refused(a.DerivePassword(left(), vaultsvc.PasswordPath(1), 32)) }),
		"Decrypt, cancelled":             with(func(a *actor.Client) { refused(a.Decrypt(left(), must(a.Encrypt(ctx, plaintext, 2)))) }),
	}
}
