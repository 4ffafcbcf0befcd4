package bip32eth_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vectors"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func derive(seed []byte, path string) *bip32eth.Key {
	return must(bip32eth.Derive(secret.Take(seed), must(hdpath.Parse(path))))
}

func xprv(k *bip32eth.Key) string { return string(must(must(k.Xprv()).ExposeCopy())) }

func TestStandard(t *testing.T) {
	vectors.RunStandards(t, func(t *testing.T, s vectors.Standards) {
		for _, v := range s.BIP32.Valid {
			keys := []*bip32eth.Key{derive(v.Seed, v.Path), must(bip32eth.ParseXprv(secret.Take([]byte(v.Xprv))))}
			xpubs := []*bip32eth.Xpub{must(bip32eth.ParseXpub(v.Xpub))}
			if path := keys[0].Path(); path.Depth() > 0 {
				parent, index := derive(v.Seed, v.Path[:strings.LastIndex(v.Path, "/")]), path.Index(path.Depth()-1)
				keys = append(keys, must(parent.Child(index)))
				if child, err := must(parent.Xpub()).Child(index); index < hdpath.Hardened {
					xpubs = append(xpubs, must(child, err))
				} else if !errors.Is(err, bip32eth.ErrHardened) {
					t.Errorf("%s from a public key: got %v", v.Path, err)
				}
			}
			for i, key := range keys {
				if xpubs = append(xpubs, must(key.Xpub())); xprv(key) != v.Xprv {
					t.Errorf("%s: xprv %d is wrong", v.Path, i)
				}
			}
			for i, x := range xpubs {
				if x.String() != v.Xpub || x.Address() != keys[0].Address() || !must(keys[0].ChainCode()).Equal(secret.Take(x.ChainCode())) {
					t.Errorf("%s: xpub %d is wrong", v.Path, i)
				}
			}
		}
		for _, v := range s.BIP32.Invalid {
			_, errPrivate := bip32eth.ParseXprv(secret.Take([]byte(v.Key)))
			_, errPublic := bip32eth.ParseXpub(v.Key)
			if !errors.Is(errPrivate, bip32eth.ErrInvalidKey) || !errors.Is(errPublic, bip32eth.ErrInvalidKey) {
				t.Errorf("%s: got %v and %v", v.Reason, errPrivate, errPublic)
			}
		}
		for language, rows := range s.BIP39 {
			for i, row := range rows {
				if xprv(derive(must(hex.DecodeString(row[2])), "m")) != row[3] {
					t.Errorf("BIP39 %s %d: wrong xprv", language, i)
				}
			}
		}
	})
}

func TestEthereum(t *testing.T) {
	for _, set := range vectors.Keys() {
		for _, v := range set.Ethereum {
			private, public, err := bip32eth.DeriveKeyPair(secret.Take(set.Seed), must(hdpath.Parse(v.Path)))
			if err != nil || !private.Equal(secret.Take(v.Private)) || !bytes.Equal(public, v.Public) {
				t.Fatalf("%s: wrong key: %v", v.Address, err)
			}
			hash := bip32eth.HashMessage([]byte(v.Message))
			signature := must(bip32eth.Sign(private, hash))
			if signature.String() != v.Signature {
				t.Errorf("%s: signature %s", v.Address, signature)
			}
			if a, b := must(bip32eth.AddressOf(public)), must(signature.Recover(hash)); a.String() != v.Address || a != b {
				t.Errorf("%s: got %s and %s", v.Address, a, b)
			}

			var s btcec.ModNScalar
			s.SetByteSlice(signature[32:64])
			s.Negate().PutBytesUnchecked(signature[32:64])
			signature[64] = 27 + 28 - signature[64]
			if _, err := signature.Recover(hash); !errors.Is(err, bip32eth.ErrInvalidSignature) {
				t.Errorf("the high-s twin: got %v", err)
			}
		}
	}
}

func TestSignaturesAreThoseOfGoEthereum(t *testing.T) {
	set := vectors.Keys()[0]
	key := derive(set.Seed, set.Ethereum[0].Path)
	for _, tx := range vectors.Transactions() {
		signature := must(key.Sign([32]byte(tx.Hash)))
		raw := signature.Raw()
		if !bytes.Equal(raw[:], tx.Signature) || must(signature.Recover([32]byte(tx.Hash))).String() != tx.Sender {
			t.Errorf("%s on chain %d: got %x", tx.Type, tx.ChainID, raw)
		}
		if again := bip32eth.Signature(raw).Raw(); again != raw {
			t.Errorf("a raw signature is changed to %x", again)
		}
	}
}

func TestXpubInJSON(t *testing.T) {
	vectors.RunStandards(t, func(t *testing.T, s vectors.Standards) {
		var x bip32eth.Xpub
		for _, v := range s.BIP32.Valid {
			text := strconv.Quote(v.Xpub)
			if got := must(json.Marshal(*must(derive(v.Seed, v.Path).Xpub()))); string(got) != text {
				t.Errorf("%s: written as %s", v.Path, got)
			}
			if err := json.Unmarshal([]byte(text), &x); err != nil || x.Address() != derive(v.Seed, v.Path).Address() {
				t.Errorf("%s: read as %s, %v", v.Path, x, err)
			}
			for _, bad := range []string{"{}", `""`, strconv.Quote(v.Xprv)} {
				if err := json.Unmarshal([]byte(bad), &x); err == nil || x.String() != v.Xpub {
					t.Errorf("%s: read as %s, %v", bad, x, err)
				}
			}
		}
	})
}

func TestZeroAndWipedKeys(t *testing.T) {
	key := derive(make([]byte, 32), "m/0")
	address := key.Address()
	key.Wipe()
	if got, want := fmt.Sprint(key), "secp256k1 key at m/0 for "+address.String(); got != want || len(key.PublicKey()) != 33 {
		t.Errorf("a wiped key is %s", got)
	}
	var k bip32eth.Key
	var x bip32eth.Xpub
	if _, err := x.MarshalText(); err == nil || k.Address() != (bip32eth.Address{}) || x.Address() != k.Address() ||
		k.PublicKey() != nil || x.PublicKey() != nil || x.ChainCode() != nil || fmt.Sprint(&k, x) != "no key no key" {
		t.Errorf("the zero values are %v and %v", &k, x)
	}
}

func TestRefusals(t *testing.T) {
	seed := make([]byte, 32)
	order := btcec.S256().N.Bytes()
	for _, private := range [][]byte{nil, {1}, seed, order, bytes.Repeat([]byte{0xff}, 32), bytes.Repeat([]byte{1}, 31), bytes.Repeat([]byte{1}, 33)} {
		if _, err := bip32eth.Sign(secret.Take(private), [32]byte{}); !errors.Is(err, bip32eth.ErrInvalidKey) {
			t.Errorf("signing with %x: got %v", private, err)
		}
	}
	for n, want := range map[int]error{0: bip32eth.ErrSeedSize, 15: bip32eth.ErrSeedSize, 16: nil, 64: nil, 65: bip32eth.ErrSeedSize} {
		if _, err := bip32eth.Derive(secret.Take(make([]byte, n)), hdpath.Path{}); !errors.Is(err, want) {
			t.Errorf("seed of %d bytes: got %v", n, err)
		}
	}
	xpub := must(derive(seed, "m").Xpub())
	if _, err := xpub.Child(hdpath.Hardened); !errors.Is(err, bip32eth.ErrHardened) {
		t.Errorf("the first hardened child of a public key: got %v", err)
	}
	if _, err := new(bip32eth.Xpub).Child(0); !errors.Is(err, bip32eth.ErrInvalidKey) {
		t.Errorf("a child of the zero Xpub: got %v", err)
	}
	deepest := must(bip32eth.ParseXprv(must(derive(seed, "m"+strings.Repeat("/0'", 255)).Xprv())))
	if _, err := deepest.Child(0); !errors.Is(err, hdpath.ErrInvalid) {
		t.Errorf("depth 256: got %v", err)
	}
	wiped := derive(seed, "m")
	wiped.Wipe()
	for _, key := range []*bip32eth.Key{wiped, {}} {
		_, errSign := key.Sign([32]byte{})
		_, errChild := key.Child(0)
		if !errors.Is(errSign, secret.ErrWiped) || !errors.Is(errChild, secret.ErrWiped) {
			t.Errorf("wiped or zero key: got %v and %v", errSign, errChild)
		}
	}
}

func TestEveryCharacterOfAnExtendedKeyCounts(t *testing.T) {
	text := must(derive(make([]byte, 32), "m/0").Xpub()).String()
	for i := range len(text) {
		for _, c := range "1z0" {
			mistyped := text[:i] + string(c) + text[i+1:]
			_, err := bip32eth.ParseXpub(mistyped)
			if errors.Is(err, bip32eth.ErrInvalidKey) == (mistyped == text) {
				t.Errorf("%s: got %v", mistyped, err)
			}
			if want := fmt.Sprintf("character %d is not Base58", i+1); c == '0' && !strings.HasSuffix(err.Error(), want) {
				t.Errorf("%s: got %v", mistyped, err)
			}
		}
	}
	for _, other := range []string{"", text[1:], "1" + text, text + "1"} {
		if _, err := bip32eth.ParseXpub(other); !errors.Is(err, bip32eth.ErrInvalidKey) {
			t.Errorf("%q: got %v", other, err)
		}
	}
}

func TestRecoverRefusesWhatEthereumDoes(t *testing.T) {
	good := must(derive(make([]byte, 32), "m").Sign([32]byte{}))
	for v := range 256 {
		s := good
		s[64] = byte(v)
		if _, err := s.Recover([32]byte{}); errors.Is(err, bip32eth.ErrInvalidSignature) == (v == 27 || v == 28) {
			t.Errorf("v is %d: got %v", v, err)
		}
	}
	for _, offset := range []int{0, 32} {
		for _, fill := range []byte{0, 0xff} {
			s := good
			copy(s[offset:], bytes.Repeat([]byte{fill}, 32))
			if _, err := s.Recover([32]byte{}); !errors.Is(err, bip32eth.ErrInvalidSignature) {
				t.Errorf("%s: got %v", s, err)
			}
		}
	}
}

func TestWhatAKeyReturnsIsACopy(t *testing.T) {
	key := must(bip32eth.Derive(secret.Take(make([]byte, 16)), hdpath.Path{}))
	xprv, xpub := must(key.Xprv()), must(key.Xpub())
	text := xpub.String()
	for _, b := range [][]byte{key.PublicKey(), xpub.PublicKey(), xpub.ChainCode()} {
		clear(b)
	}
	must(key.PrivateKey()).Wipe()
	must(key.ChainCode()).Wipe()
	must(key.Child(0)).Wipe()
	if !must(key.Xprv()).Equal(xprv) || must(key.Xpub()).String() != text || xpub.String() != text {
		t.Error("the key has changed")
	}
}

// reencoded changes one byte of an extended key, and gives it the checksum that then fits.
func reencoded(text string, offset int, value byte) string {
	const digits = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUV" // as math/big has them
	const alphabet = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
	translate := func(text, from, to string) string {
		return strings.Map(func(r rune) rune { return rune(to[strings.IndexRune(from, r)]) }, text)
	}
	number, _ := new(big.Int).SetString(translate(text, alphabet, digits), 58)
	b := number.Bytes()
	b[offset] = value
	once := sha256.Sum256(b[:78])
	twice := sha256.Sum256(once[:])
	copy(b[78:], twice[:])
	return translate(number.SetBytes(b).Text(58), digits, alphabet)
}

// These are among the kinds of invalid key in BIP32's fifth test vector.
func TestAnExtendedKeyWithAGoodChecksumCanStillBeInvalid(t *testing.T) {
	const version, depth, parent, index, keyPrefix = 3, 4, 5, 12, 45
	master := derive(make([]byte, 32), "m")
	xprv, xpub := string(must(must(master.Xprv()).ExposeCopy())), must(master.Xpub()).String()
	for offset, want := range map[int]error{
		depth: nil, version: bip32eth.ErrInvalidKey, parent: bip32eth.ErrInvalidKey, index: bip32eth.ErrInvalidKey, keyPrefix: bip32eth.ErrInvalidKey,
	} {
		_, errPrivate := bip32eth.ParseXprv(secret.Take([]byte(reencoded(xprv, offset, 1))))
		if _, err := bip32eth.ParseXpub(reencoded(xpub, offset, 1)); !errors.Is(err, want) || !errors.Is(errPrivate, want) {
			t.Errorf("with a 1 at byte %d: got %v and %v", offset, errPrivate, err)
		}
	}
	if _, err := bip32eth.ParseXpub(strings.Repeat("z", len(xpub))); !errors.Is(err, bip32eth.ErrInvalidKey) {
		t.Errorf("the largest number of that length: got %v", err)
	}
}

func TestAnXpubKnowsItsPath(t *testing.T) {
	if got := must(must(derive(make([]byte, 32), "m/1'").Xpub()).Child(2)).Path().String(); got != "m/1'/2" {
		t.Errorf("got %s", got)
	}
}
