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
	private secret.Bytes // for Ed25519, as an ed25519.PrivateKey
	cipher  *aesgcm.Key  // for AES256GCM only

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

func (v *Vault) useMissingKey(name keyName, use func(*cached) error) error {
	path, err := hdpath.Parse(name.path)
	switch {
	case err != nil:
		return wrap(ErrInvalidPath, err)
	case v.cache == nil:
		return ErrLocked
	case path.String() != name.path:
		return v.useKey(keyName{name.keyType, path.String()}, use)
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
		key.private, key.public, err = v.deriveEd25519(path)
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

// deriveEd25519 returns the private key with the public one after it, which is
// the form that crypto/ed25519 signs with.
func (v *Vault) deriveEd25519(path hdpath.Path) (pair secret.Bytes, public []byte, err error) {
	private, err := v.derivePrivate(path)
	if err != nil {
		return secret.Bytes{}, nil, err
	}
	defer private.Wipe()
	err = private.Expose(func(b []byte) error {
		key := ed25519.NewKeyFromSeed(b)
		defer clear(key)
		pair, public = secret.Copy(key), bytes.Clone(key[ed25519.SeedSize:])
		return nil
	})
	return pair, public, err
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
