package fuzz_test

import (
	"bytes"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"crypto/sha512"
	"crypto/subtle"
	"encoding"
	"encoding/binary"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/btcsuite/btcd/btcutil/base58"
	"github.com/btcsuite/btcd/btcutil/hdkeychain"
	"github.com/btcsuite/btcd/chaincfg"
	"github.com/tyler-smith/go-bip39"

	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/slip10/hdpath"
	"github.com/alknet/vault/vaultsvc"
)

// The inputs of the calls whose memory is searched. No piece of one is in another.
const (
	watchedPhrase     = "ozone drill grab fiber curtain grace pudding thank cruise elder eight picnic"
	watchedPassphrase = "a passphrase that is long enough to be found"
	watchedPlaintext  = "a plaintext, of which no sixteen bytes may be left anywhere"
	watchedMaster     = "the master key of a watched ring"
)

var watchedScope = keyring.Scope{Cell: "cell", Layer: "layer"}

// A catalogue is every form that those inputs take inside the libraries, as
// other implementations compute it.
type catalogue struct {
	entropy, seed, xprv, ethereum []byte

	// pieces names the secret that each run of watchedPiece bytes is part of.
	pieces map[[watchedPiece]byte]string
}

const watchedPiece = 16

func newCatalogue(t *testing.T) *catalogue {
	c := &catalogue{
		entropy: must(bip39.EntropyFromMnemonic(watchedPhrase)),
		seed:    bip39.NewSeed(watchedPhrase, watchedPassphrase),
		pieces:  map[[watchedPiece]byte]string{},
	}
	c.add("plaintext", []byte(watchedPlaintext))
	c.add("phrase", []byte(watchedPhrase))
	c.add("passphrase", []byte(watchedPassphrase))
	c.add("entropy", c.entropy)
	c.add("entropy with its checksum", append(slices.Clone(c.entropy[1:]), sha256.Sum256(c.entropy)[0]&0xf0))
	c.addHMACKey("phrase", []byte(watchedPhrase))
	c.add("seed", c.seed)

	resetRandomness(t)
	random := make([]byte, 16)
	must(rand.Read(random))
	c.add("phrase", []byte(must(bip39.NewMnemonic(random))))

	c.add("master", []byte(watchedMaster))
	for _, info := range []string{"cell:layer:", "cell:layer::1", "cell:layer::2"} {
		c.add("scope's key", must(hkdf.Key(sha256.New, []byte(watchedMaster), nil, info, keyring.KeySize)))
	}
	for _, path := range []string{vaultsvc.IdentityPath, vaultsvc.PasswordPath(1)} {
		c.addSLIP10("Ed25519 key", must(hdpath.Parse(path)))
	}
	for _, version := range []uint32{2, 3} {
		c.addSLIP10("AES key", must(hdpath.Parse(must(vaultsvc.EncryptionKeyPath(version)))))
	}
	c.addBIP32(must(hdpath.Parse(vaultsvc.EthereumPath)))
	return c
}

// resetRandomness makes the next new phrase one that the catalogue has.
func resetRandomness(t *testing.T) { cryptotest.SetGlobalRandom(t, 1) }

func (c *catalogue) add(name string, secret []byte) {
	for ; len(secret) >= watchedPiece; secret = secret[1:] {
		c.pieces[[watchedPiece]byte(secret)] = name
	}
}

// addHMACKey adds a key's padded forms, and the states of SHA-512 after them.
func (c *catalogue) addHMACKey(name string, key []byte) {
	for _, pad := range []byte{0x36, 0x5c} {
		block := bytes.Repeat([]byte{pad}, sha512.BlockSize)
		subtle.XORBytes(block, block, key)
		c.add("padded "+name, block[:len(key)])

		hash := sha512.New()
		hash.Write(block)
		state := must(hash.(encoding.BinaryMarshaler).MarshalBinary())[4:][:sha512.Size]
		c.add("HMAC state of the "+name, state)
		c.add("HMAC state of the "+name, inWords(state, 8))
	}
}

func (c *catalogue) addSLIP10(name string, path hdpath.Path) {
	node := referenceHMAC([]byte("ed25519 seed"), c.seed)
	for i := range path.Depth() {
		c.add("SLIP-0010 parent", node)
		c.addHMACKey("chain code", node[32:])
		node = referenceHMAC(node[32:], binary.BigEndian.AppendUint32(slices.Concat([]byte{0}, node[:32]), path.Index(i)))
	}
	c.add(name, node[:32])
	c.add("chain code", node[32:])
}

func (c *catalogue) addBIP32(path hdpath.Path) {
	key := must(hdkeychain.NewMaster(c.seed, &chaincfg.MainNetParams))
	add := func(name string) (private []byte) {
		private = must(key.ECPrivKey()).Serialize()
		c.add(name, private)
		c.add("scalar", asScalar(private))
		c.add("chain code", key.ChainCode())
		return private
	}
	for i := range path.Depth() {
		message := slices.Concat([]byte{0}, add("BIP32 parent"))
		if path.Index(i) < hdpath.Hardened {
			message = must(key.ECPubKey()).SerializeCompressed()
		}
		tweak := referenceHMAC(key.ChainCode(), binary.BigEndian.AppendUint32(message, path.Index(i)))[:32]
		c.add("BIP32 tweak", tweak)
		c.add("scalar", asScalar(tweak))
		key = must(key.Derive(path.Index(i)))
	}
	c.ethereum, c.xprv = add("secp256k1 key"), []byte(key.String())
	c.add("xprv", c.xprv)
	c.add("xprv's digits", []byte(strings.Map(func(r rune) rune { return rune(base58.Decode(string(r))[0]) }, key.String())))
}

// inWords returns big-endian words as this machine holds them, if it is little-endian.
func inWords(b []byte, size int) []byte {
	b = slices.Clone(b)
	for word := range slices.Chunk(b, size) {
		slices.Reverse(word)
	}
	return b
}

// asScalar returns a number as btcec holds it on such a machine.
func asScalar(b []byte) []byte { return inWords(b, len(b)) }

// find returns the names of the secrets of which memory has a piece.
func (c *catalogue) find(memory []byte) (names []string) {
	zeros := make([]byte, watchedPiece)
	for bytes.HasPrefix(memory, zeros) { // most of a stack is unused
		memory = memory[1:]
	}
	for ; len(memory) >= watchedPiece; memory = memory[1:] {
		if name := c.pieces[[watchedPiece]byte(memory)]; name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}
