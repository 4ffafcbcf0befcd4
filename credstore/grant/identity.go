package grant

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io"

	"filippo.io/age"
	"filippo.io/age/agessh"
	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/credstore/internal/view"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Identity is a reader's private key. It implements age.Identity. Printing it shows
// only its recipient. The key cannot be wiped, because package age keeps its own copy.
type Identity struct {
	unwrap    func([]*age.Stanza) ([]byte, error) // a function, so that nothing can print the key
	recipient string
}

// Recipient returns the public half of the key, which the store's owner adds to a
// grant.
func (i *Identity) Recipient() string { return i.recipient }

// Format prints the recipient, whatever the verb, and never the private key.
func (i *Identity) Format(f fmt.State, _ rune) { _, _ = io.WriteString(f, i.recipient) }

// Unwrap implements age.Identity.
func (i *Identity) Unwrap(stanzas []*age.Stanza) (fileKey []byte, err error) {
	return i.unwrap(stanzas)
}

// Kind is a type of age key.
type Kind int

// These are the kinds of age key that can be derived from a phrase.
const (
	X25519 Kind = iota
	PostQuantum
)

// Path returns the derivation path of a phrase's age key number n of this kind.
func (k Kind) Path(n uint32) string {
	if k == PostQuantum {
		return fmt.Sprintf("m/74'/4'/0'/%d'", n)
	}
	return fmt.Sprintf("m/44'/753'/0'/0'/%d'", n)
}

// DeriveKey returns a phrase's age key number n, as the text that the age command
// reads. That is the SLIP-0010 private key at [Kind.Path], encoded in Bech32.
func DeriveKey(vault *vaultsvc.Vault, kind Kind, n uint32) (text secret.Bytes, err error) {
	key, err := vault.DerivePassword(kind.Path(n), 32) // unlike DeriveEd25519, this keeps the key out of the cache
	if err != nil {
		return secret.Bytes{}, err
	}
	defer key.Wipe()
	prefix := "AGE-SECRET-KEY-"
	if kind == PostQuantum {
		prefix += "PQ-"
	}
	err = key.Expose(func(b []byte) error {
		text = secret.Take(bech32(prefix, b))
		return nil
	})
	return text, err
}

// DeriveIdentity derives the same key as [DeriveKey], and returns it in the form that
// a [Reader] takes.
func DeriveIdentity(vault *vaultsvc.Vault, kind Kind, n uint32) (*Identity, error) {
	text, err := DeriveKey(vault, kind, n)
	if err != nil {
		return nil, err
	}
	defer text.Wipe()
	identities, err := ParseIdentities(text)
	if err != nil {
		return nil, err
	}
	return identities[0], nil
}

// ParseIdentities parses a file of private keys. It accepts age identities, and
// Ed25519 SSH keys that have no password. It skips other SSH keys and the keys of age
// plugins, and fails if no key is left.
func ParseIdentities(file secret.Bytes) (identities []*Identity, err error) {
	err = file.Expose(func(text []byte) (err error) {
		lines := trimLines(text)
		defer clear(lines)
		identities, err = parseKeys(lines)
		return err
	})
	return identities, err
}

// trimLines returns a copy of text without comments, empty lines or spaces around a
// line, in which each line ends in LF. A key that was pasted into a CI service's
// settings often has such spaces, and the parsers of age and SSH refuse them.
func trimLines(text []byte) []byte {
	trimmed := make([]byte, 0, len(text)+1)
	for line := range bytes.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == '\r' }) {
		if line = bytes.TrimSpace(line); len(line) > 0 && line[0] != '#' {
			trimmed = append(append(trimmed, line...), '\n')
		}
	}
	return trimmed
}

var errNoIdentity = errors.New("this is neither an SSH private key nor lines of AGE-SECRET-KEY-…; a public key, a plugin's key or an encrypted file cannot be used")

func parseKeys(lines []byte) (identities []*Identity, err error) {
	unusable := errNoIdentity
	for len(lines) > 0 {
		var key []byte
		key, lines = cutKey(lines)
		identity, err := parseKey(key)
		switch {
		case err == nil:
			identities = append(identities, identity)
		case bytes.HasPrefix(key, []byte("AGE-PLUGIN-")), isSSH(key):
			unusable = err
		default:
			return nil, err
		}
	}
	if len(identities) == 0 {
		return nil, unusable
	}
	return identities, nil
}

// cutKey splits off the first key, which is either one line or a whole PEM block.
func cutKey(lines []byte) (key, rest []byte) {
	last := 0
	if bytes.HasPrefix(lines, []byte("-----BEGIN ")) {
		last = bytes.Index(lines, []byte("-----END "))
	}
	if last < 0 {
		return lines, nil
	}
	end := last + bytes.IndexByte(lines[last:], '\n') + 1
	return lines[:end], lines[end:]
}

func isSSH(key []byte) bool { return bytes.Contains(key, []byte("PRIVATE KEY-----")) }

func parseKey(key []byte) (*Identity, error) {
	if isSSH(key) {
		return parseSSH(key)
	}
	parsed, err := age.ParseIdentities(bytes.NewReader(key))
	if err != nil { // age's message may quote the key
		return nil, errNoIdentity
	}
	switch i := parsed[0].(type) {
	case *age.X25519Identity:
		return &Identity{i.Unwrap, i.Recipient().String()}, nil
	case *age.HybridIdentity:
		return &Identity{i.Unwrap, i.Recipient().String()}, nil
	}
	return nil, errNoIdentity
}

func parseSSH(text []byte) (*Identity, error) {
	raw, err := ssh.ParseRawPrivateKey(text)
	if _, locked := errors.AsType[*ssh.PassphraseMissingError](err); locked {
		return nil, errors.New("the SSH key has a password: use one that has none, such as the host's")
	}
	if pointer, ok := raw.(*ed25519.PrivateKey); ok {
		raw = *pointer
	}
	key, ok := raw.(ed25519.PrivateKey)
	if !ok {
		return nil, errors.New("the SSH key is damaged, or is not an Ed25519 one")
	}
	defer clear(key)
	identity, err := agessh.NewEd25519Identity(bytes.Clone(key))
	if err != nil {
		return nil, err
	}
	public, err := ssh.NewPublicKey(key.Public())
	if err != nil {
		return nil, err
	}
	return &Identity{identity.Unwrap, view.SpellSSH(public)}, nil
}
