package keyformat

import (
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"net"
	"time"
)

// Certificate returns a self-signed certificate in PEM, for a TLS server or
// client. There must be a host, and each is an IP address or an ASCII name.
func Certificate(key crypto.Signer, hosts []string, days int) ([]byte, error) {
	const maxCommonName = 64 // RFC 5280
	// OpenSSL tries one certificate of a subject, chosen by key ID. So the ID is
	// random, and no hash of the key, which a renewed certificate would share.
	keyID := make([]byte, 20)
	if _, err := rand.Read(keyID); err != nil {
		return nil, err
	}
	now := time.Now()
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: hosts[0][:min(len(hosts[0]), maxCommonName)]},
		NotBefore:             now.Add(-time.Hour), // for peers whose clocks are behind
		NotAfter:              now.AddDate(0, 0, days),
		KeyUsage:              x509.KeyUsageDigitalSignature,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
		BasicConstraintsValid: true,
		SubjectKeyId:          keyID,
		AuthorityKeyId:        keyID,
	}
	for _, host := range hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	return armor("CERTIFICATE", der), err
}
