package main

import (
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/alknet/vault/vectors"
)

func (n *node) withPhrase(phrase, passphrase string) *node {
	n.env = []string{"ALKNET_PHRASE_FILE=" + n.write("phrase", phrase), "ALKNET_PASSPHRASE_FILE=" + n.write("passphrase", passphrase)}
	return n
}

func TestKeyVectors(t *testing.T) {
	t.Parallel()
	type key struct{ Path, PublicKey, PrivateKey, Address string }
	for _, set := range vectors.Keys() {
		n := newNode(t).withPhrase(set.Phrase, set.Passphrase)
		for _, v := range set.SLIP10 {
			want := key{v.Path, hex.EncodeToString(v.Public), hex.EncodeToString(v.Private), ""}
			n.equal(fmt.Sprint(decode[key](t, n.ok("", "key", v.Path, "--private", "--json"))), fmt.Sprint(want))
		}
		for i, v := range set.Ethereum {
			want := key{v.Path, hex.EncodeToString(v.Public), hex.EncodeToString(v.Private), v.Address}
			n.equal(fmt.Sprint(decode[key](t, n.ok("", "key", "ethereum", fmt.Sprint(i), "--private", "--json"))), fmt.Sprint(want))
			n.equal(n.ok(v.Message, "sign", "ethereum", fmt.Sprint(i)), v.Signature+"\n")
		}
		for _, v := range set.Passwords {
			n.equal(n.ok("", "password", v.Host, "--login", v.Login, "--counter", fmt.Sprint(v.Counter)), v.Password+"\n")
		}
	}
}

func TestEnvelopeVectors(t *testing.T) {
	t.Parallel()
	set := vectors.Envelopes()
	n := newNode(t).withPhrase(set.Phrase, set.Passphrase)
	for _, v := range set.Valid {
		n.equal(n.ok(string(v.Envelope), "decrypt"), string(v.Plaintext))
		n.equal(n.ok(n.ok(string(v.Plaintext), "encrypt"), "decrypt"), string(v.Plaintext))
	}
	for _, v := range set.Invalid {
		if r := n.run(string(v.Envelope), "decrypt"); r.status != 2 && r.status != 5 || r.stdout != "" {
			t.Errorf("%s: %+v", v.Note, r)
		}
	}
}

// migrates checks one older envelope, beside one of ours that must stay.
func (n *node) migrates(envelope []byte, plaintext string, right, wrong []string) {
	n.Helper()
	if r := n.run(string(envelope), "decrypt"); r.status == 0 || !strings.Contains(r.stderr, "migrate --from "+right[1]) {
		n.Errorf("decrypt does not point to migrate: %+v", r)
	}
	ours := n.ok("ours", "encrypt")
	file := n.write("data.jsonl", ours+string(envelope))
	if r := n.run("", append([]string{"vault", "migrate", file}, wrong...)...); r.status != 4 {
		n.Errorf("with the wrong secret: %+v", r)
	}
	n.equal(string(must(os.ReadFile(file))(n)), ours+string(envelope))
	for range 2 {
		n.ok("", append([]string{"vault", "migrate", file}, right...)...)
		n.equal(n.ok(strings.TrimPrefix(string(must(os.ReadFile(file))(n)), ours), "decrypt"), plaintext)
	}
}

func TestMigration(t *testing.T) {
	slow(t)
	t.Parallel()
	for _, v := range vectors.Legacy().TypeScript {
		n := newNode(t).restored()
		n.migrates(v.Envelope, v.Plaintext,
			[]string{"--from", "typescript", "--legacy-password-file", n.write("right", v.Password+"\r\n")},
			[]string{"--from", "typescript", "--legacy-password-file", n.write("wrong", v.Password+" ")})
	}
	for _, v := range vectors.Legacy().Rust {
		n := newNode(t).withPhrase(v.Phrase, v.Passphrase)
		n.migrates(v.Envelope, v.Plaintext, []string{"--from", "rust"}, []string{"--from", "rust", "--passphrase-file", n.write("wrong", "x")})
	}
}
