package fuzz_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcutil/base58"
	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"
	"golang.org/x/crypto/sha3"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
)

var pathGrammar = regexp.MustCompile(`\Am(/[0-9]+['hH]?){0,255}\z`)

// A path parses exactly when the grammar allows it, and means what it says.
func FuzzPath(f *testing.F) {
	for _, seed := range []string{"m", "m/44'/60h/0H/0/007", "m/2147483648'", "m/0''", "m/+1"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spelling string) {
		valid, canonical := pathGrammar.MatchString(spelling), "m"
		for _, part := range strings.Split(spelling, "/")[1:] {
			digits := strings.TrimRight(part, "'hH")
			index, ok := new(big.Int).SetString(digits, 10)
			if valid = valid && ok && index.BitLen() < 32; valid {
				canonical += "/" + index.String() + strings.Repeat("'", len(part)-len(digits))
			}
		}
		path, err := hdpath.Parse(spelling)
		if (err == nil) != valid || valid && (path.String() != canonical || must(hdpath.Parse(canonical)) != path) {
			t.Errorf("got %v, %v", path, err)
		}
		var rebuilt hdpath.Path
		for i := range path.Depth() {
			rebuilt = must(rebuilt.Append(path.Index(i)))
		}
		if rebuilt != path {
			t.Errorf("the indices of %v make %v", path, rebuilt)
		}
	})
}

// pathOf reads up to six indices from b, and sets the bits of mask in each.
func pathOf(b []byte, mask uint32) (path hdpath.Path) {
	for ; len(b) >= 4 && path.Depth() < 6; b = b[4:] {
		path = must(path.Append(binary.BigEndian.Uint32(b) | mask))
	}
	return path
}

func seedOf(b []byte) []byte { return fit(b, min(max(len(b), 16), 64)) }

// Keys equal those of the standard's steps, written out with crypto/hmac.
func FuzzSLIP10(f *testing.F) {
	f.Add([]byte("seed"), []byte("\x00\x00\x00\x4a\xff\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, random, indices []byte) {
		seed, path := seedOf(random), pathOf(indices, hdpath.Hardened)
		node := referenceHMAC([]byte("ed25519 seed"), seed)
		for i := range path.Depth() {
			node = referenceHMAC(node[32:], binary.BigEndian.AppendUint32(slices.Concat([]byte{0}, node[:32]), path.Index(i)))
		}
		key := must(slip10.Derive(secret.Take(seed), path))
		if !holds(must(key.PrivateKey()), node[:32]) || !holds(must(key.ChainCode()), node[32:]) ||
			!must(key.PublicKey()).Equal(ed25519.NewKeyFromSeed(node[:32]).Public()) {
			t.Errorf("wrong key at %v", path)
		}
		if raw := pathOf(indices, 0); raw != path && !errors.Is(failure(slip10.Derive(secret.Take(seed), raw)), slip10.ErrNotHardened) {
			t.Errorf("%v was not refused", raw)
		}
	})
}

// Private and public derivation equal hdkeychain's, and signatures recover.
func FuzzBIP32(f *testing.F) {
	f.Add([]byte("seed"), []byte("\x80\x00\x00\x2c\x00\x00\x00\x01\x7f\xff\xff\xff"))
	f.Fuzz(func(t *testing.T, random, indices []byte) {
		seed, path := seedOf(random), pathOf(indices, 0)
		peer := must(hdkeychain.NewMaster(seed, &chaincfg.MainNetParams))
		walked := must(bip32eth.Derive(secret.Take(seed), hdpath.Path{}))
		for i := range path.Depth() {
			index, parent := path.Index(i), must(walked.Xpub())
			peer, walked = must(peer.Derive(index)), must(walked.Child(index))
			if index < hdpath.Hardened && must(parent.Child(index)).String() != must(peer.Neuter()).String() {
				t.Errorf("wrong public child at depth %d", i)
			}
		}
		key := must(bip32eth.Derive(secret.Take(seed), path))
		if !holds(must(key.Xprv()), []byte(peer.String())) || !must(key.Xprv()).Equal(must(walked.Xprv())) {
			t.Errorf("wrong key at %v", path)
		}
		hash := bip32eth.HashMessage(indices)
		if must(must(key.Sign(hash)).Recover(hash)) != key.Address() {
			t.Error("the signature recovers to another address")
		}
	})
}

// An extended key is accepted exactly when hdkeychain accepts it and BIP32's
// further rules hold, and is then written back as it was.
func FuzzExtendedKey(f *testing.F) {
	key := must(bip32eth.Derive(secret.Take(keySets()[0].Seed), must(hdpath.Parse("m/0'/1"))))
	for _, seed := range []string{string(must(must(key.Xprv()).ExposeCopy())), must(key.Xpub()).String()} {
		f.Add([]byte(seed))
		f.Add(base58.Decode(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		// The second form has a right checksum, which the fuzzer could not find.
		payload := fit(input, 78)
		sum := sha256.Sum256(payload)
		sum = sha256.Sum256(sum[:])
		for _, encoded := range []string{string(input), base58.Encode(slices.Concat(payload, sum[:4]))} {
			var want, got string
			if peer, err := hdkeychain.NewKeyFromString(encoded); err == nil && (peer.Depth() > 0 || peer.ParentFingerprint()|peer.ChildIndex() == 0) {
				version := chaincfg.MainNetParams.HDPublicKeyID
				if peer.IsPrivate() {
					version = chaincfg.MainNetParams.HDPrivateKeyID
				}
				if bytes.Equal(peer.Version(), version[:]) {
					want = encoded
				}
			}
			if private, err := bip32eth.ParseXprv(text(encoded)); err == nil {
				got += string(must(must(private.Xprv()).ExposeCopy()))
			}
			if public, err := bip32eth.ParseXpub(encoded); err == nil {
				got += public.String()
			}
			var unmarshalled bip32eth.Xpub
			if err := unmarshalled.UnmarshalText([]byte(encoded)); (err == nil) != strings.HasPrefix(want, "xpub") || err == nil && string(must(unmarshalled.MarshalText())) != want {
				t.Errorf("%q is unmarshalled as %v, %v", encoded, unmarshalled, err)
			}
			if got != want {
				t.Errorf("%q: got %q, want %q", encoded, got, want)
			}
		}
	})
}

var addressGrammar = regexp.MustCompile(`\A(?:0[xX])?([0-9a-fA-F]{40})\z`)

// An address parses exactly when it has one case, or that of EIP-55 as written out here.
func FuzzAddress(f *testing.F) {
	address := keySets()[0].Ethereum[0].Address
	for _, seed := range []string{address, strings.ToUpper(address), address[2:41] + "5", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, spelling string) {
		got, err := bip32eth.ParseAddress(spelling)
		match := addressGrammar.FindStringSubmatch(spelling)
		if match == nil {
			if err == nil {
				t.Errorf("got %s", got)
			}
			return
		}
		lower, upper := strings.ToLower(match[1]), strings.ToUpper(match[1])
		keccak := sha3.NewLegacyKeccak256()
		keccak.Write([]byte(lower))
		checksummed := []byte(lower)
		for i, digit := range hex.EncodeToString(keccak.Sum(nil)[:20]) {
			if digit >= '8' {
				checksummed[i] = upper[i]
			}
		}
		valid := slices.Contains([]string{lower, upper, string(checksummed)}, match[1])
		if (err == nil) != valid || valid && (hex.EncodeToString(got[:]) != lower || got.String() != "0x"+string(checksummed)) {
			t.Errorf("got %s, %v", got, err)
		}
	})
}

func TestOnePathUnderTwoCurves(t *testing.T) {
	set := keySets()[0]
	want, peer := set.SLIP10[0], must(hdkeychain.NewMaster(set.Seed, &chaincfg.MainNetParams))
	for _, index := range []uint32{74, 0, 0, 0} {
		peer = must(peer.Derive(index + hdkeychain.HardenedKeyStart))
	}
	for _, order := range [][]bool{{true, false, true}, {false, true, false}} {
		v := unlocked(set)
		for _, secp256k1 := range order {
			derive, private := v.DeriveEd25519, []byte(want.Private)
			if secp256k1 {
				derive, private = v.DeriveEthereumKey, must(peer.ECPrivKey()).Serialize()
			}
			if key := must(derive(want.Path)); !holds(must(key.PrivateKey()), private) {
				t.Errorf("order %v: wrong %s", order, key)
			}
		}
	}
}
