package vaultsvc

import (
	"sync/atomic"
	"time"

	"github.com/alknet/vault/keycache"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
)

// Vault holds a seed while it is unlocked. It is safe for concurrent use. The
// zero value is a locked vault with the default settings.
type Vault struct {
	config    keycache.Config
	secp256k1 func(seed secret.Bytes, path hdpath.Path) (secret.Bytes, []byte, error)

	recentVersions [8]atomic.Pointer[versionPath]

	// Operations hold mu for reading, which is how Lock waits for them.
	seed   secret.Bytes
	cache  *keycache.Cache[keyName, *cached] // nil while locked
	locked *atomic.Bool                      // new for each Unlock, and shared with the keys, which outlive it
	mu     stripedLock
}

// Option is a setting for [New].
type Option func(*Vault)

// WithCache sets how many derived keys are cached, and for how long. Zero
// leaves a default: 64 keys and one hour.
func WithCache(maxEntries int, ttl time.Duration) Option {
	return func(v *Vault) { v.config = keycache.Config{MaxEntries: maxEntries, TTL: ttl} }
}

// WithSecp256k1 enables [Vault.DeriveEthereumKey]. Pass bip32eth.DeriveKeyPair.
func WithSecp256k1(derive func(seed secret.Bytes, path hdpath.Path) (private secret.Bytes, public []byte, err error)) Option {
	return func(v *Vault) { v.secp256k1 = derive }
}

// New returns a locked vault.
func New(options ...Option) *Vault {
	v := new(Vault)
	for _, option := range options {
		if option != nil {
			option(v)
		}
	}
	return v
}

// Unlock validates a phrase and keeps its seed. For no passphrase, pass the
// zero value. Any passphrase unlocks, to other keys: compare
// [Vault.Fingerprint] with a known one to catch a mistyped passphrase.
func (v *Vault) Unlock(phrase, passphrase secret.Bytes) error {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.cache != nil {
		return ErrAlreadyUnlocked
	}
	seed, err := mnemonic.Seed(phrase, passphrase)
	if err != nil {
		return wrap(ErrMnemonic, err)
	}
	v.seed, v.cache = seed, keycache.New[keyName, *cached](v.config)
	v.locked = new(atomic.Bool)
	return nil
}

// UnlockNew makes an English phrase of 12, 15, 18, 21 or 24 words, unlocks with
// it, and returns it. The vault keeps no copy, so save it before using a key.
func (v *Vault) UnlockNew(words int) (secret.Bytes, error) {
	phrase, err := mnemonic.Generate(words, mnemonic.English)
	if err != nil {
		return secret.Bytes{}, wrap(ErrMnemonic, err)
	}
	if err := v.Unlock(phrase, secret.Bytes{}); err != nil {
		phrase.Wipe()
		return secret.Bytes{}, err
	}
	return phrase, nil
}

// Lock waits for running operations, then wipes the seed and the cache and
// calls [secret.Collect]. It may be repeated.
func (v *Vault) Lock() {
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.cache == nil {
		return
	}
	v.seed.Wipe()
	v.cache.Clear()
	v.cache = nil
	v.locked.Store(true)
	secret.Collect()
}

// IsUnlocked reports whether the vault holds a seed.
func (v *Vault) IsUnlocked() bool {
	defer v.mu.RLock().RUnlock()
	return v.cache != nil
}

// EvictExpired wipes the cached keys whose time is up, and returns their
// number. Without it such a key stays until it is asked for or pushed out.
func (v *Vault) EvictExpired() int {
	defer v.mu.RLock().RUnlock()
	if v.cache == nil {
		return 0
	}
	return v.cache.EvictExpired()
}
