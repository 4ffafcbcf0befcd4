package phrasefile_test

import (
	"bytes"
	"errors"
	"io"
	"regexp"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/secret"
)

const words = "legal winner thank year wave sausage worth useful legal winner thank yellow"

var (
	phrase   = secret.Take([]byte(words))
	password = secret.Take([]byte("correct horse"))
	none     secret.Bytes
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// quickScrypt makes passwords cheap to try until the test ends.
func quickScrypt(t *testing.T) {
	original := phrasefile.WorkFactor
	phrasefile.WorkFactor = 1
	t.Cleanup(func() { phrasefile.WorkFactor = original })
}

func seal() phrasefile.Sealed { return must(phrasefile.Encode(phrase, password)) }

// openWithAge reads a protected file as the age command would.
func openWithAge(file []byte, password string) string {
	plain := must(age.Decrypt(bytes.NewReader(file), must(age.NewScryptIdentity(password))))
	return string(must(io.ReadAll(plain)))
}

func TestAPasswordCostsScryptsWorkFactor18(t *testing.T) {
	if testing.Short() {
		t.Skip("scrypt takes about a second")
	}
	// By age's specification, the stanza has a salt of 16 bytes and then the work factor.
	header := regexp.MustCompile(`^age-encryption.org/v1\n-> scrypt \S{22} 18\n\S+\n--- `)
	if file := seal(); !header.Match(file) {
		t.Errorf("the file starts %q", file[:70])
	}
}

func TestAFileHoldsTheWordsAndALineFeed(t *testing.T) {
	quickScrypt(t)
	if got := must(phrasefile.Encode(phrase, none)); string(got) != words+"\n" {
		t.Errorf("with no password: got %q", got)
	}
	if got := openWithAge(seal(), "correct horse"); got != words+"\n" {
		t.Errorf("with a password: got %q", got)
	}
}

func TestAWipedSecretGivesNoFile(t *testing.T) {
	wiped := secret.Copy([]byte("wiped"))
	wiped.Wipe()
	for _, pair := range [][2]secret.Bytes{{wiped, none}, {wiped, password}, {phrase, wiped}} {
		if content, err := phrasefile.Encode(pair[0], pair[1]); !errors.Is(err, secret.ErrWiped) || len(content) > 0 {
			t.Errorf("got %q, %v", content, err)
		}
	}
}

func TestOnlyTheFilesOwnPasswordAndKeyOpenIt(t *testing.T) {
	quickScrypt(t)
	file := seal()
	key := must(file.FileKey(password))
	if got := must(file.Open(key)); string(got) != words+"\n" || !file.HasPassword() {
		t.Errorf("got %q", got)
	}
	for _, wrong := range []string{"", "correct horse ", "Correct horse"} {
		if _, err := file.FileKey(secret.Take([]byte(wrong))); !errors.Is(err, phrasefile.ErrWrongPassword) {
			t.Errorf("%q: got %v", wrong, err)
		}
	}
	if _, err := seal().Open(key); err == nil {
		t.Error("the key opens another file with the same phrase and password")
	}
	file[len(file)-1] ^= 1
	if _, err := file.Open(key); err == nil {
		t.Error("an altered file opens")
	}
}

func TestOtherFaultsAreNoWrongPasswordAndAreNotQuoted(t *testing.T) {
	quickScrypt(t)
	var forAKey bytes.Buffer
	must(0, must(age.Encrypt(&forAKey, must(age.GenerateX25519Identity()).Recipient())).Close())
	if phrasefile.Sealed(forAKey.String() + "\n-> scrypt ").HasPassword() {
		t.Error("a file for a key is said to have a password")
	}
	for file, want := range map[string]string{
		forAKey.String():                                        "for a key",
		"age-encryption.org/v1\n" + words + "\n":                "damaged",
		strings.Replace(string(seal()), " 1\n", " winner\n", 1): "damaged",
	} {
		_, err := phrasefile.Sealed(file).FileKey(password)
		if !errors.As(err, new(input.Error)) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "winner") {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func TestNoCopyOfThePhraseIsLeft(t *testing.T) {
	quickScrypt(t)
	leftover.Check(t, func() {
		folder := phrasefile.Folder(t.TempDir())
		must(0, folder.Save(fingerprint, phrase, none))
		must(0, folder.Protect(fingerprint, phrase, none))
		file := seal()
		key := must(file.FileKey(password))
		defer key.Wipe()
		clear(must(file.Open(key)))
	}, words)
}
