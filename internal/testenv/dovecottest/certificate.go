package dovecottest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"testing"
	"time"
)

// issue makes an authority and a certificate from it for 127.0.0.1 alone, all as PEM.
func issue(t testing.TB) (authority, certificate, key []byte) {
	t.Helper()
	template := func(name string) (*x509.Certificate, *ecdsa.PrivateKey) {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		check(t, err)
		now := time.Now()
		return &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: now.Add(-time.Hour), NotAfter: now.Add(24 * time.Hour)}, key
	}
	ca, caKey := template("test authority")
	ca.IsCA, ca.BasicConstraintsValid, ca.KeyUsage = true, true, x509.KeyUsageCertSign
	leaf, leafKey := template("test server")
	leaf.IPAddresses, leaf.ExtKeyUsage = []net.IP{net.ParseIP(Host)}, []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth}

	sign := func(subject *x509.Certificate, key *ecdsa.PrivateKey) []byte {
		der, err := x509.CreateCertificate(rand.Reader, subject, ca, key.Public(), caKey)
		check(t, err)
		return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
	}
	keyDER, err := x509.MarshalPKCS8PrivateKey(leafKey)
	check(t, err)
	return sign(ca, caKey), sign(leaf, leafKey), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})
}
