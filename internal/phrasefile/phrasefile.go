// Package phrasefile keeps phrases in files: as one line of text, or as that
// line in an age file under a password.
package phrasefile

import (
	"bytes"
	"errors"
	"slices"

	"filippo.io/age"

	"github.com/alknet/vault/internal/agefile"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// ErrWrongPassword means that a password does not open a protected file.
var ErrWrongPassword = errors.New("wrong password")

// WorkFactor is the base-2 logarithm of scrypt's cost. It is age's default, at which one
// guess takes about a second. Only tests lower it.
var WorkFactor = 18

// Encode returns the content of a phrase's file, for the caller to clear. The content is
// encrypted under the password, unless that is empty.
func Encode(phrase, password secret.Bytes) (content []byte, err error) {
	err = phrase.Expose(func(words []byte) error {
		content = slices.Concat(words, []byte("\n"))
		return nil
	})
	if err != nil || password.Len() == 0 {
		return content, err
	}
	defer clear(content)
	var sealed bytes.Buffer
	err = password.Expose(func(p []byte) error {
		recipient, err := age.NewScryptRecipient(string(p))
		if err != nil {
			return err
		}
		recipient.SetWorkFactor(WorkFactor)
		w, err := age.Encrypt(&sealed, recipient)
		if err != nil {
			return err
		}
		_, err = w.Write(content)
		return errors.Join(err, w.Close())
	})
	return sealed.Bytes(), err
}

// Sealed is a protected phrase file, in age's binary form.
type Sealed []byte

// Decode returns a phrase file's content as sealed if it is encrypted, and otherwise as
// text. The caller must not use content afterwards, since it is either reused for the
// result or cleared.
func Decode(content []byte) (sealed Sealed, text []byte, err error) { return agefile.Sort(content) }

// HasPassword reports whether the file is encrypted under a password, and not to someone's
// key.
func (s Sealed) HasPassword() bool {
	_, stanzas, _ := bytes.Cut(s, []byte("\n"))
	return bytes.HasPrefix(stanzas, []byte("-> scrypt "))
}

// damagedHeader takes the place of age's own errors, which may quote the file.
func damagedHeader() error { return input.Errorf("the age file's header is damaged") }

// FileKey runs scrypt on a password, and returns the key that [Sealed.Open] needs. That
// key opens this file and its copies, and no other file with the same password.
func (s Sealed) FileKey(password secret.Bytes) (secret.Bytes, error) {
	if password.Len() == 0 {
		return secret.Bytes{}, ErrWrongPassword
	}
	header, err := age.ExtractHeader(bytes.NewReader(s))
	if err != nil {
		return secret.Bytes{}, damagedHeader()
	}
	var key []byte
	err = password.Expose(func(p []byte) (err error) {
		key, err = unwrap(header, string(p))
		return err
	})
	return secret.Take(key), err
}

func unwrap(header []byte, password string) ([]byte, error) {
	identity, err := age.NewScryptIdentity(password)
	if err != nil {
		return nil, err
	}
	key, err := age.DecryptHeader(header, identity)
	if noMatch, ok := errors.AsType[*age.NoIdentityMatchError](err); ok {
		if !slices.Contains(noMatch.StanzaTypes, "scrypt") {
			return nil, input.Errorf("the age file is for a key, not a password: run age -d through --phrase-command")
		}
		return nil, ErrWrongPassword
	}
	if err != nil {
		return nil, damagedHeader()
	}
	return key, nil
}

// Open decrypts the file with a key from [Sealed.FileKey]. The caller clears the text.
func (s Sealed) Open(fileKey secret.Bytes) (text []byte, err error) {
	err = fileKey.Expose(func(key []byte) error {
		r, err := age.Decrypt(bytes.NewReader(s), age.NewInjectedFileKeyIdentity(key))
		if err != nil {
			return damagedHeader()
		}
		text, _, err = input.ReadText(r, input.Phrase)
		return err
	})
	return text, err
}
