// Package vectors holds the known answers that alknet vault is tested against.
// Every phrase in it is public: never use one for anything real.
//
// The answers come from other implementations:
//
//   - [Keys]: the npm packages ed25519-hd-key 2.0.0 (SLIP-0010) and ethers
//     6.17.0 (BIP32, EIP-55, EIP-191), and Node's crypto module.
//   - [Envelopes], [Keyring] and [Masters]: Node's crypto module.
//   - [Transactions]: go-ethereum 1.17.10.
//   - [Legacy]: Node's crypto module, with the Rust vault's keys derived by the
//     ed25519-bip32 0.4.2 crate. The TypeScript cases follow that program's
//     documented parameters; its own code did not make them.
//   - [Sharing]: Node's crypto module, with recipients and sealing by age 1.3.2.
//   - [RunStandards]: the authors of BIP39, BIP32 and SLIP-0010.
package vectors

import (
	"embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io/fs"
)

//go:embed data
var data embed.FS

// Hex is bytes that JSON holds as hexadecimal text.
type Hex []byte

// UnmarshalText decodes hexadecimal text.
func (h *Hex) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(Hex{}, text)
	return err
}

// KeySet is what one phrase and passphrase derive.
type KeySet struct {
	Phrase, Passphrase, Fingerprint string
	Seed                            Hex
	SLIP10                          []struct {
		Path                       string
		Private, ChainCode, Public Hex
	}
	Ethereum []struct {
		Path, Address, Message, Signature string
		Private, Public                   Hex
	}
	Passwords []struct {
		Host, Login, Path, Password string
		Counter                     uint32
	}
}

// Keys returns the keys of several phrases at the well-known paths.
func Keys() []KeySet { return embedded[[]KeySet]("keys.json") }

// EnvelopeSet is envelopes that one phrase must open, and ones it must refuse.
type EnvelopeSet struct {
	Phrase, Passphrase string
	Valid, Invalid     []struct {
		Note      string
		Plaintext Hex `json:"plaintextHex"`
		Envelope  json.RawMessage
	}
}

// Envelopes returns the cases for the envelope format.
func Envelopes() EnvelopeSet { return embedded[EnvelopeSet]("envelopes.json") }

// KeyringSet is master keys by version, and data sealed under them.
type KeyringSet struct {
	Masters map[uint32]Hex
	Cases   []struct {
		Note, Cell, Layer, Context, Info, Plaintext string
		Version                                     uint32
		Key, Sealed                                 Hex
	}
}

// Keyring returns the cases for the keyring's sealed form.
func Keyring() KeyringSet { return embedded[KeyringSet]("keyring.json") }

// Master is a keyring's master key, as the first of [Keys] derives it.
type Master struct {
	Version uint32
	Path    string
	Key     Hex
}

// Masters returns the cases for vaultsvc.KeyringPath.
func Masters() []Master { return embedded[[]Master]("masters.json") }

// Transaction is an Ethereum transaction from the first account of the first of
// [Keys]. ChainID and Sender are what go-ethereum reads back from it.
type Transaction struct {
	Type, Sender string
	ChainID      uint64
	// Signature is over Hash, with v as 0 or 1. Signed is the whole transaction.
	Hash, Signature, Signed Hex
}

// Transactions returns legacy and EIP-1559 transactions, with both values of v.
func Transactions() []Transaction { return embedded[[]Transaction]("transactions.json") }

// LegacySet is envelopes in the formats of the two predecessors.
type LegacySet struct {
	TypeScript []struct {
		Password, Plaintext string
		Envelope            json.RawMessage
	}
	Rust []struct {
		Note, Phrase, Passphrase, Path, Plaintext string
		Key                                       Hex
		Envelope                                  json.RawMessage
	}
}

// Legacy returns the cases for migration.
func Legacy() LegacySet { return embedded[LegacySet]("legacy.json") }

// SharingSet is the keys for grants, and views with what a reader must make of each.
type SharingSet struct {
	Keys []struct {
		Phrase, Passphrase string
		Signer             Hex
		Age, AgePQ         []struct {
			Index               uint32
			Identity, Recipient string
			RecipientSHA256     Hex
		}
		Children []struct {
			Words  int
			Index  uint32
			Phrase string
		}
	}
	Grant struct {
		Name, ReaderPhrase, Trust string
		Values                    map[string][]byte
		Views                     []struct{ Name, Result, File string }
	}
}

// Sharing returns the cases for grants.
func Sharing() SharingSet { return embedded[SharingSet]("sharing.json") }

func embedded[T SharingSet | KeyringSet | EnvelopeSet | LegacySet | []KeySet | []Master | []Transaction](name string) T {
	var set T
	if err := load(data, "data/"+name, &set); err != nil {
		panic(err) // the file is compiled in
	}
	return set
}

func load[T any](dir fs.FS, name string, into *T) error {
	text, err := fs.ReadFile(dir, name)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(text, into); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}
