package vaultsvc_test

import (
	"bytes"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func failure[T any](_ T, err error) error { return err }

func text(s string) secret.Bytes { return secret.Take([]byte(s)) }

func unlocked(t *testing.T, set vectors.KeySet, options ...vaultsvc.Option) *vaultsvc.Vault {
	t.Helper()
	v := vaultsvc.New(options...)
	if err := v.Unlock(text(set.Phrase), text(set.Passphrase)); err != nil {
		t.Fatal(err)
	}
	return v
}

func TestKeyVectors(t *testing.T) {
	for _, set := range vectors.Keys() {
		v := unlocked(t, set)
		if got := must(v.Fingerprint()); got != set.Fingerprint {
			t.Errorf("fingerprint %s, want %s", got, set.Fingerprint)
		}
		paths := []string{
			vaultsvc.IdentityPath, vaultsvc.DevicePath(1), vaultsvc.SSHHostPath, vaultsvc.PasswordPath(12345),
			must(vaultsvc.EncryptionKeyPath(2)), must(vaultsvc.EncryptionKeyPath(3)),
			must(vaultsvc.EncryptionKeyPath(vaultsvc.MaxKeyVersion)), vaultsvc.IntegrityPath,
		}
		for i, want := range set.SLIP10 {
			key, aes := must(v.DeriveEd25519(paths[i])), must(v.DeriveEncryptionKey(paths[i]))
			if key.Path() != want.Path || !bytes.Equal(key.PublicKey(), want.Public) || aes.PublicKey() != nil || aes.Public() != nil ||
				!must(key.PrivateKey()).Equal(secret.Take(want.Private)) || !must(aes.PrivateKey()).Equal(secret.Take(want.Private)) ||
				!bytes.Equal(must(key.Sign(nil, nil, nil)), ed25519.Sign(ed25519.NewKeyFromSeed(want.Private), nil)) {
				t.Errorf("%s: wrong key at %s", set.Fingerprint, want.Path)
			}
		}
		for _, want := range set.Passwords {
			path := vaultsvc.SitePath(want.Host, want.Login, want.Counter)
			if got := must(v.DerivePasswordString(path, 18)); path != want.Path || got != want.Password {
				t.Errorf("%s: got %s at %s", want.Host, got, path)
			}
		}
		if vaultsvc.EthereumPath != set.Ethereum[0].Path || vaultsvc.EthereumAccountPath(1) != set.Ethereum[1].Path {
			t.Error("wrong Ethereum path")
		}
	}
}

func TestKeyringMasters(t *testing.T) {
	v := unlocked(t, vectors.Keys()[0])
	for _, want := range vectors.Masters() {
		key := must(v.DeriveEncryptionKey(vaultsvc.KeyringPath(want.Version)))
		if key.Path() != want.Path || !must(key.PrivateKey()).Equal(secret.Take(want.Key)) {
			t.Errorf("version %d: wrong %v", want.Version, key)
		}
	}
	if err := failure(v.DeriveEncryptionKey(vaultsvc.KeyringPath(1 << 31))); !errors.Is(err, vaultsvc.ErrInvalidPath) {
		t.Errorf("version 2^31: got %v", err)
	}
}

func TestEnvelopeVectors(t *testing.T) {
	set := vectors.Envelopes()
	v := unlocked(t, vectors.KeySet{Phrase: set.Phrase, Passphrase: set.Passphrase})
	for _, c := range set.Valid {
		var e aesgcm.Envelope
		if err := json.Unmarshal(c.Envelope, &e); err != nil {
			t.Fatal(err)
		}
		rotated := must(v.Rotate(e, 10))
		if want := secret.Take(c.Plaintext); !must(v.Decrypt(e)).Equal(want) || !must(v.Decrypt(rotated)).Equal(want) || rotated.KeyVersion != 10 {
			t.Errorf("%s: wrong plaintext", c.Note)
		}
	}
	for _, c := range set.Invalid {
		var e aesgcm.Envelope
		if json.Unmarshal(c.Envelope, &e) == nil && failure(v.Decrypt(e)) == nil {
			t.Errorf("%s: opened", c.Note)
		}
	}
}

func TestEachVersionHasItsOwnKeyInWhateverOrderTheyAreUsed(t *testing.T) {
	v := unlocked(t, vectors.Keys()[0])
	for i := range uint32(200) {
		version := 2 + i*7%40
		private := must(must(v.DeriveEncryptionKey(fmt.Sprintf("m/74'/2'/0'/%d'", version-2))).PrivateKey())
		if _, err := must(aesgcm.NewKey(private)).Decrypt(must(v.Encrypt(nil, version))); err != nil {
			t.Errorf("version %d: %v", version, err)
		}
	}
}

// These are the ones that no vector has.
func TestWellKnownConstants(t *testing.T) {
	if vaultsvc.SignerPath != "m/74'/3'/1'/0'" || vaultsvc.CurrentKeyVersion != 2 || vaultsvc.DevicePath(0) != vaultsvc.IdentityPath {
		t.Error("a constant differs from docs/formats.md")
	}
}

func TestSignTakesTheStandardLibrarysOptions(t *testing.T) {
	set, digest := vectors.Keys()[0], make([]byte, 64)
	key, peer := must(unlocked(t, set).DeriveEd25519(vaultsvc.IdentityPath)), ed25519.NewKeyFromSeed(set.SLIP10[0].Private)
	for _, opts := range []crypto.SignerOpts{crypto.SHA512, &ed25519.Options{Context: "context"}} {
		if !bytes.Equal(must(key.Sign(nil, digest, opts)), must(peer.Sign(nil, digest, opts))) {
			t.Errorf("%v: wrong signature", opts)
		}
		runtime.GC() // the next signature must prepare the key again
	}
}

func TestAnotherPhraseGetsNoKeyOfTheLast(t *testing.T) {
	v := vaultsvc.New()
	for _, set := range vectors.Keys() {
		must(0, v.Unlock(text(set.Phrase), text(set.Passphrase)))
		for range 50 {
			if got := must(v.Fingerprint()); got != set.Fingerprint {
				t.Fatalf("fingerprint %s, want %s", got, set.Fingerprint)
			}
		}
		v.Lock()
	}
}

func TestErrorKinds(t *testing.T) {
	v, locked := unlocked(t, vectors.Keys()[0]), new(vaultsvc.Vault)
	envelope := must(v.Encrypt(nil, 2))
	kinds := map[error][]error{
		vaultsvc.ErrLocked: {
			failure(locked.DeriveEd25519("m")), failure(locked.DerivePassword("m", 1)),
			failure(locked.Encrypt(nil, 2)), failure(locked.Rotate(envelope, 3)),
		},
		vaultsvc.ErrAlreadyUnlocked: {v.Unlock(text(vectors.Keys()[0].Phrase), secret.Bytes{}), failure(v.UnlockNew(12))},
		vaultsvc.ErrMnemonic:        {locked.Unlock(text(strings.Repeat("abandon ", 12)), secret.Bytes{}), failure(locked.UnlockNew(11))},
		vaultsvc.ErrDerivation:      {failure(v.DerivePassword("m", 0)), failure(v.DerivePasswordString("m", 33))},
		vaultsvc.ErrEncryption:      {failure(v.Decrypt(aesgcm.Envelope{KeyVersion: 2})), failure(unlocked(t, vectors.Keys()[1]).Decrypt(envelope))},
		vaultsvc.ErrInvalidPath: {
			failure(v.DeriveEd25519("m/2147483648'")), failure(v.DeriveEd25519("m/0")), failure(v.DerivePassword("m/0", 1)),
			failure(v.DeriveEd25519(vaultsvc.DevicePath(1 << 31))), failure(locked.DeriveEd25519("")), failure(v.DerivePassword("0'", 1)),
			failure(v.Encrypt(nil, 0)), failure(v.Encrypt(nil, 1)), failure(v.Rotate(envelope, 1<<31+2)),
		},
		vaultsvc.ErrUnsupportedKeyType: {failure(v.DeriveEthereumKey("m")), failure(must(v.DeriveEncryptionKey("m")).Sign(nil, nil, nil))},
	}
	for want, errs := range kinds {
		for i, err := range errs {
			decoded := new(vaultsvc.Error)
			if json.Unmarshal(must(json.Marshal(err)), decoded) != nil || decoded.Error() != fmt.Sprint(err) {
				t.Errorf("%v, case %d: %v does not survive JSON", want, i, err)
			}
			for kind := range kinds {
				if same := errors.Is(want, kind); errors.Is(err, kind) != same || errors.Is(decoded, kind) != same {
					t.Errorf("%v, case %d: %v is misjudged against %v", want, i, err, kind)
				}
			}
		}
	}
}

func TestDerivedKeyHasOneOwner(t *testing.T) {
	set := vectors.Keys()[0]
	v := unlocked(t, set)
	first, second := must(v.DeriveEd25519(vaultsvc.IdentityPath)), must(v.DeriveEd25519(vaultsvc.IdentityPath))
	first.Wipe()
	clear(first.PublicKey())
	clear(first.Public().(ed25519.PublicKey))
	must(second.PrivateKey()).Wipe()
	if err := failure(first.Sign(nil, nil, nil)); !errors.Is(err, secret.ErrWiped) {
		t.Errorf("signing after Wipe: got %v", err)
	}
	third := must(v.DeriveEd25519(vaultsvc.IdentityPath))
	v.Lock()
	want := fmt.Sprintf(`{"type":"ed25519","path":"m/74'/0'/0'/0'","publicKey":"%x","privateKey":"[REDACTED]"}`, []byte(set.SLIP10[0].Public))
	for _, key := range []*vaultsvc.DerivedKey{second, third} {
		if got := must(json.Marshal(key)); string(got) != want || !must(key.PrivateKey()).Equal(secret.Take(set.SLIP10[0].Private)) {
			t.Errorf("damaged key %s", got)
		}
	}
	if json.Unmarshal([]byte(want), second) == nil {
		t.Error("unmarshalled")
	}
}

func TestEveryBitOfANewPhraseComesFromCryptoRand(t *testing.T) {
	for words := 12; words <= 24; words += 3 {
		cryptotest.SetGlobalRandom(t, 1)
		want := make([]byte, words*4/3)
		must(rand.Read(want))

		cryptotest.SetGlobalRandom(t, 1)
		v, again := vaultsvc.New(), vaultsvc.New()
		phrase := must(v.UnlockNew(words))
		if !must(mnemonic.Entropy(phrase, mnemonic.English)).Equal(secret.Take(want)) {
			t.Errorf("%d words: other entropy", words)
		}
		if err := again.Unlock(phrase, secret.Bytes{}); err != nil || must(again.Fingerprint()) != must(v.Fingerprint()) {
			t.Errorf("%d words: the vault has another phrase than it returned: %v", words, err)
		}
	}
}

func TestLockRacingWithEncrypt(t *testing.T) {
	set := vectors.Keys()[0]
	judge := unlocked(t, set)
	for range 30 {
		v := unlocked(t, set, vaultsvc.WithCache(1, 0)) // so that evictions race too
		var started, done sync.WaitGroup
		for version := uint32(2); version < 6; version++ {
			started.Add(1)
			done.Go(func() {
				ready := sync.OnceFunc(started.Done)
				defer ready()
				for range 500 {
					e, err := v.Encrypt([]byte("value"), version)
					if errors.Is(err, vaultsvc.ErrLocked) {
						return
					}
					if got, errOpen := judge.Decrypt(e); err != nil || !got.Equal(text("value")) {
						t.Errorf("encrypt: %v; decrypt: %v", err, errOpen)
						return
					}
					ready()
				}
			})
		}
		started.Wait()
		v.Lock()
		done.Wait()
	}
}

func TestKeyAndFingerprintComeFromOneUnlocking(t *testing.T) {
	sets := vectors.Keys()[:2]
	v := unlocked(t, sets[0])
	want := map[string][]byte{}
	for _, set := range sets {
		want[set.Fingerprint] = must(unlocked(t, set).DeriveEd25519(vaultsvc.SSHHostPath)).PublicKey()
	}
	var done atomic.Bool
	go func() {
		defer done.Store(true)
		for i := range 40 {
			v.Lock()
			_ = v.Unlock(text(sets[i%2].Phrase), text(sets[i%2].Passphrase))
		}
	}()
	for !done.Load() {
		key, fingerprint, err := v.DeriveWithFingerprint(vaultsvc.Ed25519, vaultsvc.SSHHostPath)
		if !errors.Is(err, vaultsvc.ErrLocked) && !bytes.Equal(must(key, err).PublicKey(), want[fingerprint]) {
			t.Fatalf("the key is not that of %s", fingerprint)
		}
	}
	if _, _, err := v.DeriveWithFingerprint("rsa", vaultsvc.SSHHostPath); !errors.Is(err, vaultsvc.ErrUnsupportedKeyType) {
		t.Errorf("an unknown type: got %v", err)
	}
}

func TestPanicLeavesTheVaultUsable(t *testing.T) {
	v := unlocked(t, vectors.Keys()[0], vaultsvc.WithSecp256k1(func(seed secret.Bytes, _ hdpath.Path) (secret.Bytes, []byte, error) {
		panic(fmt.Sprintf("%x", must(seed.ExposeCopy())))
	}))
	if err := failure(v.DeriveEthereumKey("m")); !errors.Is(err, vaultsvc.ErrDerivation) || strings.Contains(err.Error(), "5eb0") {
		t.Errorf("got %v", err)
	}
	must(v.Encrypt(nil, 2))
	v.Lock()
	v.Lock()
	if v.IsUnlocked() || v.EvictExpired() != 0 {
		t.Error("still unlocked")
	}
}
