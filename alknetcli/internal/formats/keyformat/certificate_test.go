package keyformat_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/alknetcli/internal/formats/keyformat"
)

func TestKeyIDAndSerialNumberComeFromCryptoRand(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	stream := make([]byte, 100)
	_, _ = rand.Read(stream) // it never fails

	cryptotest.SetGlobalRandom(t, 1)
	text, err := keyformat.Certificate(ed25519.NewKeyFromSeed(make([]byte, 32)), []string{"node.test"}, 1)
	if err != nil {
		t.Fatal(err)
	}
	block, _ := pem.Decode(text)
	certificate, err := x509.ParseCertificate(block.Bytes)
	if err != nil {
		t.Fatal(err)
	}
	// The first byte of a serial number loses its sign.
	serial := certificate.SerialNumber.FillBytes(make([]byte, 20))[1:]
	if !bytes.Equal(certificate.SubjectKeyId, stream[:20]) || !bytes.Contains(stream[20:], serial) {
		t.Errorf("key ID %x, serial number %x", certificate.SubjectKeyId, certificate.SerialNumber)
	}
}
