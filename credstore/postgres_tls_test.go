package credstore_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/alknet/vault/credstore"
)

// selfSigned returns a certificate for 127.0.0.1, and a file by which a client can trust it.
func (p place) selfSigned() (certificate tls.Certificate, file string) {
	public, private, err := ed25519.GenerateKey(nil)
	p.ok(err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der := must(x509.CreateCertificate(rand.Reader, template, template, public, private))
	file = filepath.Join(p.TempDir(), "root.crt")
	p.ok(os.WriteFile(file, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}, file
}

// behindTLS returns the same place by way of a proxy that accepts nothing but TLS.
func (p place) behindTLS(certificate tls.Certificate) place {
	x := p.proxied()
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	p.Cleanup(func() { _ = listener.Close() })
	server := must(url.Parse(p.location)).Host
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			// The client asks for TLS in eight bytes, and the server agrees with "S".
			_, _ = io.CopyN(io.Discard, client, 8)
			_, _ = client.Write([]byte("S"))
			x.serve(tls.Server(client, &tls.Config{Certificates: []tls.Certificate{certificate}}), server)
		}
	}()
	location := must(url.Parse(p.location))
	location.Host = listener.Addr().String()
	p.location = location.String()
	return p.with("channel_binding=disable") // the real server sees no TLS to bind the login to
}

func TestVerifyFullChecksTheServer(t *testing.T) {
	p := postgresPlace(t)
	certificate, trusted := p.selfSigned()
	_, another := p.selfSigned()
	p = p.behindTLS(certificate).with("sslmode=verify-full")
	secured := p.with("sslrootcert=" + url.QueryEscape(trusted))
	secured.holds(secured.create(values{"a": "1"}), values{"a": "1"})
	p.says(failure(credstore.PeekState(p.ctx, p.with("sslrootcert="+url.QueryEscape(another)).connect())), "certificate")
}
