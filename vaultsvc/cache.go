package vaultsvc

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"sync/atomic"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
)

// A keyName says which key is meant. The cache has only canonical paths, so one
// that is found there needs no parsing.
type keyName struct {
	keyType KeyType
	path    string
}

// cached is a key that belongs to the cache. It lends its private key to each
// DerivedKey, since making a copy that the garbage collector can wipe takes longer
// than all the rest. The last of them to let go wipes it.
type cached struct {
	*publicHalf
	private secret.Bytes
	cipher  *aesgcm.Key // for AES256GCM only
	signer  signer      // for Ed25519 only

	// others is the number of holders less one, and so below zero once all are gone.
	others atomic.Int64
}

// hold adds a holder, unless it is too late.
func (c *cached) hold() error {
	for {
		others := c.others.Load()
		if others < 0 {
			return secret.ErrWiped
		}
		if c.others.CompareAndSwap(others, others+1) {
			return nil
		}
	}
}

func (c *cached) release() {
	if c.others.Add(-1) < 0 {
		c.private.Wipe()
		c.signer.wipe()
	}
}

// Wipe is for the cache, which calls it once.
func (c *cached) Wipe() {
	c.release()
	if c.cipher != nil {
		c.cipher.Wipe()
	}
}

// useKey calls use with the named key, from the cache or newly derived. The caller
// holds v.mu.
func (v *Vault) useKey(name keyName, use func(*cached) error) error {
	if v.cache != nil {
		if key, ok := v.cache.Get(name); ok {
			// Another goroutine may evict the key first, which counts as a miss.
			if err := use(key); err == nil || !errors.Is(err, secret.ErrWiped) {
				return err
			}
		}
	}
	return v.useMissingKey(name, use)
}

func (v *Vault) useMissingKey(asked keyName, use func(*cached) error) error {
	path, err := hdpath.Parse(asked.path)
	if err != nil {
		return wrap(ErrInvalidPath, err)
	}
	if v.cache == nil {
		return ErrLocked
	}
	// The cache keeps this spelling even if the caller's is the same, because the
	// caller's may be a piece of a large string, all of which it would keep alive.
	name := keyName{asked.keyType, path.String()}
	if name != asked {
		return v.useKey(name, use)
	}
	key, err := v.derive(name, path)
	if err != nil {
		return err
	}
	defer v.cache.Put(name, key)
	return use(key)
}

// derive makes a key from the seed. The caller holds v.mu.
func (v *Vault) derive(name keyName, path hdpath.Path) (key *cached, err error) {
	key = &cached{publicHalf: &publicHalf{keyName: name}}
	switch name.keyType {
	case Secp256k1:
		key.private, key.public, err = v.deriveSecp256k1(path)
	case AES256GCM:
		if key.private, err = v.derivePrivate(path); err == nil {
			key.cipher, err = aesgcm.NewKey(key.private)
		}
	case Ed25519:
		key.signer.vaultLocked = v.locked
		if key.private, err = v.derivePrivate(path); err == nil {
			key.public, err = ed25519Public(key.private)
		}
	}
	if err != nil {
		key.Wipe()
		return nil, derivationError(err)
	}
	return key, nil
}

func derivationError(err error) error {
	if errors.Is(err, hdpath.ErrInvalid) {
		return wrap(ErrInvalidPath, err)
	}
	return wrap(ErrDerivation, err)
}

func (v *Vault) derivePrivate(path hdpath.Path) (secret.Bytes, error) {
	key, err := slip10.Derive(v.seed, path)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer key.Wipe()
	return key.PrivateKey()
}

func ed25519Public(private secret.Bytes) (public []byte, err error) {
	err = private.Expose(func(b []byte) error {
		key := ed25519.NewKeyFromSeed(b)
		defer clear(key)
		public = bytes.Clone(key[ed25519.SeedSize:])
		return nil
	})
	return public, err
}

func (v *Vault) deriveSecp256k1(path hdpath.Path) (private secret.Bytes, public []byte, err error) {
	if v.secp256k1 == nil {
		return secret.Bytes{}, nil, wrap(ErrUnsupportedKeyType, errors.New("secp256k1 keys need the WithSecp256k1 option"))
	}
	defer func() {
		if recover() != nil { // the value is left out, since it could hold the seed
			err = errors.New("the secp256k1 derivation panicked")
		}
	}()
	given, public, err := v.secp256k1(v.seed, path)
	defer given.Wipe()
	if err != nil {
		return secret.Bytes{}, nil, err
	}
	// The garbage collector wipes a clone, however the function made its own.
	private, err = given.Clone()
	return private, public, err
}
