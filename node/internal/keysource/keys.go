// Package keysource gets a node its phrases, and the passwords and passphrase that they
// need. A phrase comes from a file or a command that the user gives, from the home's saved
// phrases, or from a prompt. Each secret is read or asked for only once, and only when it
// is needed.
//
// To unlock a phrase here means to derive its vault, which takes the passphrase. That is
// not the same as an unlocked home, whose background process stands in for the password
// and the passphrase.
package keysource

import (
	"errors"
	"fmt"
	"sync"

	"github.com/alknet/vault/bip32eth"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node/internal/background"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// ErrWrongSecret means that a phrase, passphrase or password is missing or wrong.
var ErrWrongSecret = errors.New("missing or wrong phrase, passphrase or password")

type wrongSecret struct{ error }

func (e wrongSecret) Unwrap() []error {
	return []error{e.error, ErrWrongSecret, credstore.ErrWrongPhrase}
}

// WrongSecretf returns an error that matches both [ErrWrongSecret] and
// credstore.ErrWrongPhrase.
func WrongSecretf(format string, args ...any) error { return wrongSecret{fmt.Errorf(format, args...)} }

// Question is a request for a secret. Its fields are those of node.Question.
type Question struct {
	Prompt          string
	Confirm, Pasted bool
}

// Options say where the secrets come from. node.Options describes the fields that it
// shares.
type Options struct {
	// Files and Commands give phrases. If there are any, they take the place of the saved
	// ones.
	Files, Commands []string
	PassphraseFile  string
	AskPassphrase   bool
	PasswordFile    string
	// Keyboard says that standard input is a terminal at which someone can type.
	Keyboard bool
	// Tries is how many times in all a question is asked if the answers are mistyped.
	Tries int

	// Folder returns where phrases are saved.
	Folder func() (phrasefile.Folder, error)
	Warn   func(string)
	CanAsk func() bool
	Ask    func(Question) (secret.Bytes, error)
}

// Keys holds the secrets that a node has read, and wipes them on Close. It is safe for
// concurrent use.
type Keys struct {
	Options
	// UnlockSocket returns where the background process of an unlocked home listens. If it
	// is nil, that process is never asked.
	UnlockSocket func() (background.Socket, error)

	mu                sync.Mutex // Exported methods take it. Unexported ones expect it to be held.
	confirmPassphrase bool
	passphrase        *secret.Bytes
	passphraseIsHeld  bool           // it came from the background process
	passwords         []secret.Bytes // those that have opened a file or were given
	given             []*Phrase
	unlocked          []*Phrase
	owned             []secret.Bytes // further secrets for Close to wipe
}

// Phrase is a phrase, and its vault once it is unlocked.
type Phrase struct {
	Text secret.Bytes
	// Path is the phrase's file, or empty if it came from a command or prompt.
	Path string
	// Lasting says that the phrase can be read again after a crash: it came from a regular
	// file or a command, and not from a pipe or a prompt.
	Lasting bool

	Vault       *vaultsvc.Vault
	Fingerprint string

	// These describe a protected file. If the background process had its key, only sealed
	// is set. If this node wrote the file, only password is. Keys.Close wipes the secrets.
	sealed            phrasefile.Sealed
	password, fileKey secret.Bytes
}

// Protected reports whether the phrase's file has a password.
func (p *Phrase) Protected() bool { return p.sealed != nil || p.password.Len() > 0 }

func (p *Phrase) wipe() {
	p.Text.Wipe()
	p.Vault.Lock()
}

// Close locks every vault, and wipes the phrases and passwords.
func (k *Keys) Close() {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.passphrase != nil {
		k.passphrase.Wipe()
	}
	for _, s := range append(k.owned, k.passwords...) {
		s.Wipe()
	}
	for _, p := range k.unlocked {
		p.wipe()
	}
}

// Unlock derives the vault and the fingerprint of a phrase that is not saved. From then on
// k owns the phrase, finds it by its fingerprint, and wipes it on Close.
func (k *Keys) Unlock(p *Phrase) (*Phrase, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.unlock(p)
}

func (k *Keys) unlock(p *Phrase) (*Phrase, error) {
	if err := k.refuseHeldPassphrase(); err != nil {
		p.Text.Wipe()
		return nil, err
	}
	if err := k.open(p); err != nil {
		return nil, err
	}
	k.unlocked = append(k.unlocked, p)
	return p, nil
}

// open derives a phrase's vault and fingerprint, and does not add the phrase to those that
// k keeps. If it fails, it wipes the phrase.
func (k *Keys) open(p *Phrase) (err error) {
	p.Vault = vaultsvc.New(vaultsvc.WithSecp256k1(bip32eth.DeriveKeyPair))
	defer func() {
		if err != nil {
			p.wipe()
		}
	}()
	passphrase, err := k.getPassphrase()
	if err != nil {
		return err
	}
	if err := p.Vault.Unlock(p.Text, passphrase); err != nil {
		return WrongSecretf("%w", err)
	}
	p.Fingerprint, err = p.Vault.Fingerprint()
	return err
}

// retry calls attempt again for as long as the user mistypes and has tries left. It shows
// each mistake but the last as a warning.
func (k *Keys) retry(attempt func() (mistyped bool, err error)) error {
	for try := 1; ; try++ {
		mistyped, err := attempt()
		if !mistyped || try >= k.Tries {
			return err
		}
		k.Warn(err.Error())
	}
}

// isBadInput reports whether an error is about text that cannot be used. Any other error
// from a prompt means that the user gave up.
func isBadInput(err error) bool { return errors.As(err, new(input.Error)) }
