// Package keyformat writes derived keys in the forms that other tools read.
package keyformat

import (
	"bytes"
	"crypto/ed25519"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"

	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/vaultsvc"
)

// Format is a way of writing a key. No result has a final line end.
type Format string

// The formats.
const (
	Hex     Format = "hex"
	OpenSSH Format = "openssh"
	PEM     Format = "pem"
)

// Check reports whether f is a format that can hold a key of this type.
func (f Format) Check(keyType vaultsvc.KeyType) error {
	switch {
	case f != Hex && f != OpenSSH && f != PEM:
		return fmt.Errorf("unknown format %q: use hex, openssh or pem", string(f))
	case f == OpenSSH && keyType != vaultsvc.Ed25519:
		return errors.New("OpenSSH has no secp256k1 keys: use hex or pem")
	}
	return nil
}

// Comment labels a key in OpenSSH's files and listings.
func Comment(key *vaultsvc.DerivedKey) string { return "alknet:" + key.Path() }

// Public returns the public key: for PEM, as a SubjectPublicKeyInfo.
func (f Format) Public(key *vaultsvc.DerivedKey) ([]byte, error) {
	switch {
	case f == Hex:
		return hex.AppendEncode(nil, key.PublicKey()), nil
	case f == OpenSSH:
		public, err := ssh.NewPublicKey(key.Public())
		if err != nil {
			return nil, err
		}
		return fmt.Appendf(nil, "%s %s", bytes.TrimSpace(ssh.MarshalAuthorizedKey(public)), Comment(key)), nil
	case key.Type() == vaultsvc.Ed25519:
		der, err := x509.MarshalPKIXPublicKey(key.Public())
		return armor("PUBLIC KEY", der), err
	}
	der, err := asn1.Marshal(struct { // RFC 5480
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}{secp256k1, asn1.BitString{Bytes: key.PublicKey(), BitLength: 8 * len(key.PublicKey())}})
	return armor("PUBLIC KEY", der), err
}

// Private returns the unencrypted private key, for the caller to clear: for PEM,
// as PKCS #8.
func (f Format) Private(key *vaultsvc.DerivedKey) (text []byte, err error) {
	private, err := key.PrivateKey()
	if err != nil {
		return nil, err
	}
	defer private.Wipe()
	err = private.Expose(func(b []byte) (err error) {
		switch {
		case f == Hex:
			text = hex.AppendEncode(nil, b)
		case key.Type() == vaultsvc.Ed25519:
			text, err = f.privateEd25519(b, Comment(key))
		default:
			text, err = privateSecp256k1(b)
		}
		return err
	})
	return text, err
}

func (f Format) privateEd25519(seed []byte, comment string) ([]byte, error) {
	key := ed25519.NewKeyFromSeed(seed)
	defer clear(key)
	if f == PEM {
		der, err := x509.MarshalPKCS8PrivateKey(key)
		return armor("PRIVATE KEY", der), err
	}
	block, err := ssh.MarshalPrivateKey(key, comment)
	if err != nil {
		return nil, err
	}
	return armor(block.Type, block.Bytes), nil
}

// secp256k1 is id-ecPublicKey with the curve 1.3.132.0.10, which crypto/x509 lacks.
var secp256k1 = pkix.AlgorithmIdentifier{
	Algorithm:  asn1.ObjectIdentifier{1, 2, 840, 10045, 2, 1},
	Parameters: asn1.RawValue{Tag: asn1.TagOID, Bytes: []byte{0x2b, 0x81, 0x04, 0x00, 0x0a}},
}

func privateSecp256k1(key []byte) ([]byte, error) {
	inner, err := asn1.Marshal(struct { // RFC 5915
		Version int
		Key     []byte
	}{1, key})
	if err != nil {
		return nil, err
	}
	defer clear(inner)
	der, err := asn1.Marshal(struct { // RFC 5208
		Version   int
		Algorithm pkix.AlgorithmIdentifier
		Key       []byte
	}{0, secp256k1, inner})
	return armor("PRIVATE KEY", der), err
}

// armor clears der.
func armor(label string, der []byte) []byte {
	defer clear(der)
	return bytes.TrimSpace(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}
