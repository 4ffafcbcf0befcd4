package grant_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/pem"
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
	"github.com/alknet/vault/vectors"
)

func unlocked(phrase, passphrase string) *vaultsvc.Vault {
	v := vaultsvc.New()
	return must(v, v.Unlock(secret.Take([]byte(phrase)), secret.Take([]byte(passphrase))))
}

func TestViewsThatAnotherImplementationMade(t *testing.T) {
	set := vectors.Sharing().Grant
	identity := must(grant.DeriveIdentity(unlocked(set.ReaderPhrase, ""), grant.X25519, 0))
	r := grant.Reader{Grant: set.Name, Trust: []grant.Trust{must(grant.ParseTrust(set.Trust))}, Identities: []*grant.Identity{identity}}
	results := map[string]error{
		"opens": nil, "opens; web/TOKEN exits 5": credstore.ErrAuthentication, "exit 5": credstore.ErrAuthentication,
		"exit 4": grant.ErrNotRecipient, "exit 1, saying to upgrade": credstore.ErrNewerFormat,
	}
	for _, c := range set.Views {
		var got credstore.Credentials
		view, err := r.Open(strings.NewReader(" \r\n" + strings.ReplaceAll(c.File, "\n", " \r\n")))
		if err == nil {
			got, err = view.GetAll("", nil)
		}
		if !errors.Is(err, results[c.Result]) || err == nil && len(got) != len(set.Values) {
			t.Errorf("%s: got %v, %v", c.Name, got, err)
		}
		for _, each := range got {
			if !each.Value.Equal(secret.Take(set.Values[each.Name])) {
				t.Errorf("%s: %s has another value", c.Name, each.Name)
			}
		}
	}
	cut, _, _ := strings.Cut(set.Views[0].File, "-----END")
	if _, err := r.Open(strings.NewReader(cut)); !errors.Is(err, credstore.ErrAuthentication) {
		t.Errorf("with no END line: %v", err)
	}
}

func TestAgeKeysAreThoseOfTheVectors(t *testing.T) {
	for _, set := range vectors.Sharing().Keys {
		vault := unlocked(set.Phrase, set.Passphrase)
		for _, want := range set.Age {
			key := must(grant.DeriveKey(vault, grant.X25519, want.Index))
			if !key.Equal(secret.Take([]byte(want.Identity))) || must(grant.ParseIdentities(key))[0].Recipient() != want.Recipient {
				t.Errorf("key %d is not %s", want.Index, want.Recipient)
			}
		}
		for _, want := range set.AgePQ {
			sum := sha256.Sum256([]byte(must(grant.DeriveIdentity(vault, grant.PostQuantum, want.Index)).Recipient()))
			if !bytes.Equal(sum[:], want.RecipientSHA256) {
				t.Errorf("post-quantum key %d differs", want.Index)
			}
		}
	}
}

func TestAViewMustBeExactlyThisReadersGrantAndStore(t *testing.T) {
	f := newForge()
	line, recipient := f.line(`"values":{}`), fmt.Sprint(f.to)
	for _, c := range []struct{ old, new, words string }{
		{`"web"`, `"web2"`, "another grant"}, {`"web"`, `"we"`, "another grant"}, {`"web"`, `"Web"`, "another grant"},
		{`"ab"`, `"abcd"`, "another store"}, {`"ab"`, `""`, "another store"},
		{recipient, recipient + "x", "other readers"}, {`"` + recipient + `"`, "", "other readers"},
	} {
		_, err := f.open(f.sign(strings.Replace(line, c.old, c.new, 1)))
		if !errors.Is(err, credstore.ErrAuthentication) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("with %s: got %v", c.new, err)
		}
	}
	f.Trust = nil
	if _, err := f.open(f.sign(line)); !errors.Is(err, credstore.ErrAuthentication) {
		t.Errorf("with nobody trusted: %v", err)
	}
	f.Identities = nil
	if _, err := f.open(f.sign(line)); !errors.Is(err, grant.ErrNotRecipient) {
		t.Errorf("with no identity: %v", err)
	}
}

func TestTheTextOfATrust(t *testing.T) {
	key := strings.Repeat("ab", 32)
	for _, text := range []string{key, key + "@0123"} {
		if got := must(grant.ParseTrust(" " + strings.ToUpper(text) + "\n")).String(); got != text {
			t.Errorf("got %s, want %s", got, text)
		}
	}
	for _, text := range []string{"", key[2:], key + "ab", key + "x", key + "@", key + "@xy"} {
		if _, err := grant.ParseTrust(text); err == nil {
			t.Errorf("%q was accepted", text)
		}
	}
}

func TestAViewIsSearchedAsAStoreIs(t *testing.T) {
	f := newForge()
	view := must(f.open(f.sign(f.line(`"values":{"é/b":"Mg==","café/a":"Mw==","É/a":null,"é/a":"MQ=="}`))))
	const prefix = "e\u0301/"
	if got := fmt.Sprint(view.List(prefix), must(view.GetAll(prefix, func(name string) bool { return name != "é/b" }))); got != "[é/a é/b] [{é/a [REDACTED]}]" {
		t.Error(got)
	}
	for name, want := range map[string]error{"é/": credstore.ErrNotFound, "a=b": credstore.ErrInvalidName, "É/a": credstore.ErrAuthentication} {
		if _, err := view.Get(name); !errors.Is(err, want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	value := must(view.Get(prefix + "a"))
	view.Wipe()
	if _, err := view.Get("é/a"); !errors.Is(err, secret.ErrWiped) || !value.Equal(secret.Take([]byte("1"))) {
		t.Errorf("after Wipe: %v", err)
	}
}

func TestKeysThatCannotBeUsedArePassedOverOrNamed(t *testing.T) {
	private := ed25519.NewKeyFromSeed(make([]byte, 32))
	sshKey := string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(private, ""))))
	sshRecipient := strings.TrimSpace(string(ssh.MarshalAuthorizedKey(must(ssh.NewPublicKey(private.Public())))))
	ageKey := vectors.Sharing().Keys[0].Age[0]
	damaged := sshKey[:60] + "\n-----END OPENSSH PRIVATE KEY-----\n"

	found, err := grant.ParseIdentities(secret.Take([]byte("AGE-PLUGIN-YUBIKEY-1X\n" + damaged + sshKey + ageKey.Identity)))
	if got := fmt.Sprint(found, err); got != fmt.Sprintf("[%s %s] <nil>", sshRecipient, ageKey.Recipient) {
		t.Error(got)
	}
	for text, words := range map[string]string{
		"": "neither", ageKey.Recipient: "neither", sshKey + ageKey.Identity[:50]: "neither", damaged: "damaged", sshKey[:100]: "damaged",
	} {
		_, err := grant.ParseIdentities(secret.Take([]byte(text)))
		if err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), ageKey.Identity[20:30]) {
			t.Errorf("%.30q: got %v", text, err)
		}
	}
}

func TestAnSSHKeyWithAPasswordIsNamedAsSuch(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes too long for -short")
	}
	block := must(ssh.MarshalPrivateKeyWithPassphrase(ed25519.NewKeyFromSeed(make([]byte, 32)), "", []byte("password")))
	if _, err := grant.ParseIdentities(secret.Take(pem.EncodeToMemory(block))); err == nil || !strings.Contains(err.Error(), "password") {
		t.Errorf("got %v", err)
	}
}

func TestAViewThatIsRefusedLeavesNoValueInMemory(t *testing.T) {
	const value, encoded = "the value of a reader", "dGhlIHZhbHVlIG9mIGEgcmVhZGVy"
	f := newForge()
	// age decrypts 64 KiB at a time, so the first value of this one is read before the cut is found.
	long := f.seal(f.sign(f.line(`"values":{"a":"` + encoded + `","b":"` + strings.Repeat("A", 70_000) + `"}`)))
	for _, file := range [][]byte{long[:len(long)-1], f.seal(f.sign(f.line(`"values":{"a":"` + encoded + `","b":1}`)))} {
		leftover.Check(t, func() {
			if _, err := f.Open(bytes.NewReader(file)); !errors.Is(err, credstore.ErrAuthentication) {
				t.Errorf("got %v", err)
			}
		}, value, encoded)
	}
}
