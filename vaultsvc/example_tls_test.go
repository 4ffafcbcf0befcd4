package vaultsvc_test

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/alknet/vault/vaultsvc"
)

// A TLS server proves that it is the node by signing with the identity key.
func Example_tlsServer() {
	vault := vaultsvc.New()
	phrase, err := vault.UnlockNew(24)
	if err != nil {
		log.Panic(err)
	}
	phrase.Wipe()
	identity, err := vault.DeriveEd25519(vaultsvc.IdentityPath)
	if err != nil {
		log.Panic(err)
	}
	defer identity.Wipe()
	vault.Lock() // the server needs this one key, not the seed

	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, identity.Public(), identity)
	if err != nil {
		log.Panic(err)
	}
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: identity}}}
	server.StartTLS()
	defer server.Close()

	response, err := server.Client().Get(server.URL) // this client trusts that certificate
	if err != nil {
		log.Panic(err)
	}
	defer func() { _ = response.Body.Close() }()
	fmt.Println(tls.VersionName(response.TLS.Version), response.TLS.PeerCertificates[0].PublicKeyAlgorithm)
	// Output: TLS 1.3 Ed25519
}
