package vectors

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

// Standards is test cases published with the standards.
type Standards struct {
	// BIP39 has, by language, rows of entropy in hex, phrase, seed in hex and
	// xprv, with the passphrase "TREZOR". They are from trezor/python-mnemonic.
	BIP39 map[string][][4]string
	// BIP32 is from the test vectors in bitcoin/bips.
	BIP32 struct {
		Valid []struct {
			Seed             Hex
			Path, Xpub, Xprv string
		}
		Invalid []struct{ Key, Reason string }
	}
	// SLIP10 is from the Ed25519 vectors in satoshilabs/slips. Public keys have
	// the standard's leading zero byte.
	SLIP10 []struct {
		Path                             string
		Seed, ChainCode, Private, Public Hex
	}
}

// RunStandards runs test as two subtests: on the few cases that this module
// quotes, and on the complete sets. Those are bip39.json, bip32.json and
// slip10.json in the folder that ALKNET_PUBLIC_VECTORS names, by default
// shared/public-vectors beside the checkout. Without it that subtest skips.
func RunStandards(t *testing.T, test func(*testing.T, Standards)) {
	run := func(t *testing.T, dir fs.FS, prefix string) {
		var s Standards
		err := errors.Join(
			load(dir, prefix+"bip39.json", &s.BIP39),
			load(dir, prefix+"bip32.json", &s.BIP32),
			load(dir, prefix+"slip10.json", &s.SLIP10))
		if err != nil {
			t.Fatal(err)
		}
		if len(s.BIP39) == 0 || len(s.BIP32.Valid) == 0 || len(s.BIP32.Invalid) == 0 || len(s.SLIP10) == 0 {
			t.Fatal("a set of vectors is empty")
		}
		test(t, s)
	}
	t.Run("quoted", func(t *testing.T) { run(t, data, "data/quoted/") })
	t.Run("complete", func(t *testing.T) {
		dir := os.Getenv("ALKNET_PUBLIC_VECTORS")
		if dir == "" {
			// A module's tests run in its folder, one below the checkout.
			dir = filepath.Join("..", "..", "shared", "public-vectors")
			if _, err := os.Stat(dir); err != nil {
				t.Skip("the standards' complete test sets are absent; set ALKNET_PUBLIC_VECTORS")
			}
		}
		run(t, os.DirFS(dir), "")
	})
}
