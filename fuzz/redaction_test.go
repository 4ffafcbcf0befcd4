package fuzz_test

import (
	"bytes"
	"encoding/base64"
	"encoding/gob"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"log/slog"
	"reflect"
	"slices"
	"strings"
	"testing"
	"text/template"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/slip10"
	"github.com/alknet/vault/slip10/hdpath"
)

// renderings shows a pointer, and what it points to, in every way that a program might.
func renderings(pointer any) string {
	type hidden struct{ field any }
	type shown struct{ Field any }
	var out bytes.Buffer
	value := reflect.ValueOf(pointer).Elem().Interface()
	for _, v := range []any{pointer, value, hidden{pointer}, hidden{value}, &hidden{value}, shown{value}, []any{pointer}, map[int]any{0: value}} {
		for _, verb := range strings.Fields("v +v #v s q x X #x d b o c U e t p w T") {
			fmt.Fprintf(&out, "%"+verb, v)
		}
		fmt.Fprint(&out, fmt.Errorf("%v", v))
		slog.New(slog.NewTextHandler(&out, nil)).Info("", "value", v)
		slog.New(slog.NewJSONHandler(&out, nil)).Info("", "value", v)
		fmt.Fprint(&out, json.NewEncoder(&out).Encode(v), xml.NewEncoder(&out).Encode(v), gob.NewEncoder(&out).Encode(v),
			template.Must(template.New("").Parse("{{.}}")).Execute(&out, v))
	}
	return out.String()
}

// shows reports whether text has the start of a secret in any usual notation.
func shows(text string, secret []byte) bool {
	start := secret[:6]
	spellings := []string{base64.StdEncoding.EncodeToString(start)}
	for _, verb := range []string{"%s", "%x", "%X", "%d", "%#v"} {
		spellings = append(spellings, strings.Trim(strings.TrimPrefix(fmt.Sprintf(verb, start), "[]byte{"), "[]}"))
	}
	return slices.ContainsFunc(spellings, func(s string) bool { return strings.Contains(text, s) })
}

func TestNoSecretTypeShowsItsSecret(t *testing.T) {
	set := keySets()[3]
	identity, aes, ethereum := set.SLIP10[0], set.SLIP10[4], set.Ethereum[0]
	if plain := []byte(aes.Private); !shows(renderings(&plain), aes.Private) {
		t.Fatal("the check does not even find a bare slice")
	}
	v, ring := unlocked(set), keyring.New(nil)
	must(0, ring.Add(1, secret.Take(aes.Private)))
	seed := must(mnemonic.Seed(text(set.Phrase), secret.Bytes{}))
	for _, pointer := range []any{
		new(text(set.Phrase)), new(secret.Copy(aes.Private)), &seed, ring, must(aesgcm.NewKey(secret.Take(aes.Private))),
		must(slip10.Derive(seed, must(hdpath.Parse(identity.Path)))), must(bip32eth.Derive(seed, must(hdpath.Parse(ethereum.Path)))),
		must(v.DeriveEd25519(identity.Path)), must(v.DeriveEncryptionKey(aes.Path)), must(v.DeriveEthereumKey(ethereum.Path)), v,
		&credstore.Credentials{{Name: "name", Value: must(v.Decrypt(must(v.Encrypt(aes.Private, 2))))}},
	} {
		out := renderings(pointer)
		for i, secret := range [][]byte{[]byte(set.Phrase), set.Seed, identity.Private, identity.ChainCode, aes.Private, ethereum.Private} {
			if shows(out, secret) {
				t.Errorf("%T shows secret %d", pointer, i)
			}
		}
	}
}
