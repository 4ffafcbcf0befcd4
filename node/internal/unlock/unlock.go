// Package unlock gets a node its phrases: from files, commands, the saved ones
// or a prompt. It asks for each thing once, and only when it is needed.
package unlock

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

// ErrWrongSecret matches every error from [Errorf], as does credstore.ErrWrongPhrase.
var ErrWrongSecret = errors.New("missing or wrong phrase, passphrase or password")

type wrongSecret struct{ error }

func (e wrongSecret) Unwrap() []error {
	return []error{e.error, ErrWrongSecret, credstore.ErrWrongPhrase}
}

// Errorf returns an error about a missing or wrong phrase, passphrase or password.
func Errorf(format string, args ...any) error { return wrongSecret{fmt.Errorf(format, args...)} }

// Question is something to ask a person in secret.
type Question struct {
	Prompt          string
	Confirm, Pasted bool
}

// Options say where secrets come from. None holds a secret.
type Options struct {
	// Files and Commands, if there are any, stand in for the saved phrases.
	Files, Commands []string
	PassphraseFile  string
	AskPassphrase   bool
	PasswordFile    string
	// Keyboard says that standard input is a person's.
	Keyboard bool
	// Tries is how often a mistyped answer is asked for.
	Tries int

	// Folder returns where phrases are saved.
	Folder func() (phrasefile.Folder, error)
	Warn   func(string)
	CanAsk func() bool
	Ask    func(Question) (secret.Bytes, error)
}

// Keys is the phrases that a node has read, and wipes them on Close. It is safe
// for concurrent use.
type Keys struct {
	Options
	// UnlockSocket, unless it is nil, says where to find the keys of an unlocked home.
	UnlockSocket func() (background.Socket, error)

	mu                sync.Mutex // held by exported methods, for the others
	confirmPassphrase bool
	passphrase        *secret.Bytes
	passphraseIsHeld  bool           // it came from the background process
	passwords         []secret.Bytes // those that have opened a file or were given
	given             []*Phrase
	unlocked          []*Phrase
	owned             []secret.Bytes // what else is to be wiped
}

// Phrase is a phrase, and its vault once it is unlocked.
type Phrase struct {
	Text secret.Bytes
	// Path is the phrase's file, or empty if it came from a command or prompt.
	Path string
	// Lasting says that the phrase can be had again from where it came.
	Lasting bool

	Vault       *vaultsvc.Vault
	Fingerprint string

	// A protected file that the background process opened has only sealed, and one that this
	// node wrote has only password. The secrets are the Keys' to wipe.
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

// Unlock gives p its vault and fingerprint.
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

// open is unlock for a phrase that may not be worth keeping. It wipes p if it fails.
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
		return Errorf("%w", err)
	}
	p.Fingerprint, err = p.Vault.Fingerprint()
	return err
}

// retry repeats an attempt for as long as the person makes a mistake and has tries left.
func (k *Keys) retry(attempt func() (mistyped bool, err error)) error {
	for try := 1; ; try++ {
		mistyped, err := attempt()
		if !mistyped || try >= k.Tries {
			return err
		}
		k.Warn(err.Error())
	}
}

// isBadInput tells an answer that cannot be used from a person who gave up.
func isBadInput(err error) bool { return errors.As(err, new(input.Error)) }
