package grant_test

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

// A forge makes views with the standard library and age alone.
type forge struct {
	grant.Reader
	signer ed25519.PrivateKey
	to     age.Recipient
}

func newForge() forge {
	key := vectors.Sharing().Keys[2].Age[0]
	f := forge{signer: ed25519.NewKeyFromSeed(make([]byte, 32)), to: must(age.ParseX25519Recipient(key.Recipient))}
	f.Grant = "web"
	f.Trust = []grant.Trust{{Signer: [32]byte(f.signer[32:]), Store: "ab"}, must(grant.ParseTrust(vectors.Sharing().Grant.Trust))}
	f.Identities = must(grant.ParseIdentities(secret.Take([]byte(key.Identity))))
	return f
}

func (f forge) line(rest string) string {
	return fmt.Sprintf(`{"alknetGrant":1,"store":"ab","grant":"web","change":7,"recipients":["%s"],%s}`, f.to, rest)
}

func (f forge) sign(line string) string {
	return line + "\n" + base64.StdEncoding.EncodeToString(ed25519.Sign(f.signer, []byte("alknet grant v1\n"+line))) + "\n"
}

func (f forge) seal(text string) []byte {
	var file bytes.Buffer
	w := must(age.Encrypt(&file, f.to))
	must(io.WriteString(w, text))
	return must(&file, w.Close()).Bytes()
}

func (f forge) open(text string) (*grant.View, error) { return f.Open(bytes.NewReader(f.seal(text))) }

func TestMalformedViewsAreRefused(t *testing.T) {
	f := newForge()
	good := f.sign(f.line(`"values":{"a":"MQ=="}`))
	if view := must(f.open(good)); view.Change() != 7 || !must(view.Get("a")).Equal(secret.Take([]byte("1"))) {
		t.Fatal("the good view reads wrong")
	}
	for _, text := range []string{
		"", good[:len(good)-1], good + "\n", good + "more\n", good + strings.Repeat(good[strings.Index(good, "\n")+1:], 1000),
		f.sign(f.line(`"values":{"a":"MQ==","\u0061":"Mg=="}`)), f.sign(f.line(`"values":{},"values":{}`)), f.sign(f.line(`"grant":"web","values":{}`)),
		f.sign(f.line(`"Values":{}`)), f.sign(f.line(`"values":[]`)), f.sign(f.line(`"values":{"a":[1]}`)), f.sign(f.line(`"values":{"a":"*"}`)),
		f.sign(strings.Replace(f.line(`"values":{}`), `"ab"`, `"cd"`, 1)), f.sign(strings.Replace(f.line(`"values":{}`), `:1,`, `:0,`, 1)),
	} {
		if _, err := f.open(text); !errors.Is(err, credstore.ErrAuthentication) {
			t.Errorf("%.200q: got %v", text, err)
		}
	}
	file := f.seal(good)
	for i := range file {
		if _, err := f.Open(bytes.NewReader(file[:i])); err == nil {
			t.Fatalf("accepted when cut to %d bytes", i)
		}
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestOversizedViewsAreRefused(t *testing.T) {
	if os.Getenv("ALKNET_TEST_SLOW") == "" {
		t.Skip("slow: set ALKNET_TEST_SLOW=1")
	}
	f := newForge()
	_, errFile := f.Open(endless{})
	_, errText := f.open(strings.Repeat(" ", 65<<20+1))
	for _, err := range []error{errFile, errText} {
		if err == nil || !strings.Contains(err.Error(), "larger than") {
			t.Errorf("got %v", err)
		}
	}
}

func TestIdentitiesNeverPrint(t *testing.T) {
	f := newForge()
	if printed := fmt.Sprintf("%v %+v %#v %v", f, f, f, *f.Identities[0]); strings.Contains(printed, "SECRET") || !strings.Contains(printed, "age1") {
		t.Error(printed)
	}
}

// Whatever is accepted has the values that encoding/json finds in it.
func FuzzViewText(f *testing.F) {
	forge := newForge()
	f.Add(forge.line(`"values":{"a":"MQ==","b\"":null, "\u00e9" : "\/w=="},"later":[{"a":"}"},2]`))
	f.Add(`{"alknetGrant":2}`)
	f.Fuzz(func(t *testing.T, line string) {
		if _, err := forge.open(line); err == nil && !strings.Contains(line, "\n") {
			t.Fatal("accepted with no signature")
		}
		view, err := forge.open(forge.sign(line))
		if err != nil {
			return
		}
		var fields map[string]json.RawMessage
		var want map[string][]byte
		if err := errors.Join(json.Unmarshal([]byte(line), &fields), json.Unmarshal(fields["values"], &want)); err != nil || len(view.List("")) != len(want) {
			t.Fatalf("names %q, want %q: %v", view.List(""), want, err)
		}
		for name, value := range want {
			got, err := view.GetAll("", func(other string) bool { return other == name })
			if (err != nil) != (value == nil) || err == nil && !got[0].Value.Equal(secret.Take(value)) {
				t.Errorf("%q: %v", name, err)
			}
		}
	})
}

// No change to a file gives other values than those that were signed.
func FuzzViewFile(f *testing.F) {
	forge, set := newForge(), vectors.Sharing().Grant
	for _, view := range set.Views {
		f.Add([]byte(view.File))
	}
	f.Add(forge.seal(forge.sign(forge.line(`"values":{}`))))
	f.Fuzz(func(t *testing.T, file []byte) {
		view, err := forge.Open(bytes.NewReader(file))
		if err != nil {
			return
		}
		for _, name := range view.List("") {
			if got, err := view.Get(name); err == nil && !got.Equal(secret.Take(set.Values[name])) {
				t.Errorf("%q has another value", name)
			}
		}
	})
}

func TestSpacesAroundAnIdentityAreIgnored(t *testing.T) {
	key := must(age.GenerateX25519Identity())
	for _, layout := range []string{"%s", " %s\t", "  # a comment \r\n \r\n%s \r\n"} {
		found, err := grant.ParseIdentities(secret.Take(fmt.Appendf(nil, layout, key.String())))
		if err != nil || len(found) != 1 || found[0].Recipient() != key.Recipient().String() {
			t.Errorf("%q gave %v, %v", layout, found, err)
		}
	}
}
