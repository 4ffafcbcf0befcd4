package keysource

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/secret"
)

// ReadPassword returns a file's text without its BOM and one final line end. If the path
// is "-" and standard input is a keyboard, it asks the user instead.
func (k *Keys) ReadPassword(path string) (secret.Bytes, error) {
	if input.IsStdin(path) && k.Keyboard {
		return k.Ask(Question{Prompt: "Password: "})
	}
	password, err := input.ReadPassword(path)
	if IsMissing(err) {
		err = WrongSecretf("there is no password file: %w", err)
	}
	return password, err
}

// ReadNewPassword reads a password as [Keys.ReadPassword] does, and refuses an empty one.
// An empty file is more likely a script's mistake than a wish for no protection.
func (k *Keys) ReadNewPassword(path string) (secret.Bytes, error) {
	password, err := k.ReadPassword(path)
	if err == nil && password.Len() == 0 {
		err = WrongSecretf("the password in %s is empty", path)
	}
	return password, err
}

// ConfirmPassphrase makes the user type the passphrase twice, if it is asked for. Call it
// when there is no store or saved phrase that would show a typo.
func (k *Keys) ConfirmPassphrase() {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.confirmPassphrase = true
}

// Passphrase returns the BIP39 passphrase, which is empty unless an option or the
// background process gives one.
func (k *Keys) Passphrase() (secret.Bytes, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.getPassphrase()
}

func (k *Keys) getPassphrase() (passphrase secret.Bytes, err error) {
	switch {
	case k.passphrase != nil:
		return *k.passphrase, nil
	case k.AskPassphrase && !k.CanAsk():
		err = WrongSecretf("--ask-passphrase needs a terminal: use --passphrase-file%s", k.orUnlock())
	case k.AskPassphrase:
		passphrase, err = k.Ask(Question{Prompt: "BIP39 passphrase: ", Confirm: k.confirmPassphrase})
	case k.PassphraseFile != "":
		passphrase, err = k.ReadPassword(k.PassphraseFile)
		if err == nil {
			err = passphrase.Expose(k.warnOfLikelySlip)
		}
	case !k.HasGiven():
		passphrase, err = k.heldPassphrase()
	}
	if err == nil {
		k.passphrase = &passphrase
	}
	return passphrase, err
}

// warnOfLikelySlip warns of a passphrase that is empty, or starts or ends with white
// space. Such a slip gives other keys, and no error.
func (k *Keys) warnOfLikelySlip(passphrase []byte) error {
	if len(passphrase) == 0 {
		k.Warn(k.PassphraseFile + " is empty, which is the same as no passphrase")
	} else if len(bytes.TrimSpace(passphrase)) != len(passphrase) {
		k.Warn("the passphrase in " + k.PassphraseFile + " starts or ends with a space or blank line, which is part of it")
	}
	return nil
}

// Password returns the password from PasswordFile, or an empty one.
func (k *Keys) Password() (secret.Bytes, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.filePassword()
}

func (k *Keys) filePassword() (secret.Bytes, error) {
	if k.PasswordFile == "" {
		return secret.Bytes{}, nil
	}
	if len(k.passwords) == 0 {
		password, err := k.ReadNewPassword(k.PasswordFile)
		if err != nil {
			return secret.Bytes{}, err
		}
		k.passwords = append(k.passwords, password)
	}
	return k.passwords[0], nil
}

// OfferPassword returns the password for a phrase that is about to be saved. That is the
// one in PasswordFile or, if there is no such option, one that the user types. It may be
// empty.
func (k *Keys) OfferPassword() (secret.Bytes, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.PasswordFile != "" || !k.CanAsk() {
		return k.filePassword()
	}
	password, err := k.Ask(Question{Prompt: "Password to protect the saved phrase (empty for none): ", Confirm: true})
	if err == nil && password.Len() > 0 {
		k.passwords = append(k.passwords, password)
	}
	return password, err
}

// Reprotected tells k that a phrase's file now has another password, or none. A phrase
// that is saved later then inherits the new password, and not the old.
func (k *Keys) Reprotected(path string, password secret.Bytes) error {
	own, err := password.Clone()
	if err != nil {
		return err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	k.owned = append(k.owned, own)
	for i, p := range k.unlocked {
		if p.Path == path {
			changed := *p // a copy, since other goroutines may be reading p
			changed.sealed, changed.password = nil, own
			k.unlocked[i] = &changed
		}
	}
	return nil
}

// PasswordOf returns the password of a phrase's file, or an empty one if it has none. If
// the file was opened with the background process's key, the password has to be read or
// asked for now.
func (k *Keys) PasswordOf(p *Phrase) (secret.Bytes, error) {
	if p.sealed == nil || p.password.Len() > 0 {
		return p.password, nil
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	password, _, err := k.findPassword(p.sealed, cmp.Or(p.Path, "the phrase"), "")
	if err != nil {
		return secret.Bytes{}, fmt.Errorf("this needs the password itself, even while unlocked: %w", err)
	}
	return password, nil
}

// findPassword returns the password that opens a protected file, and the file's key. name
// describes the file in a prompt. advice is added to the error if there is nobody to ask.
func (k *Keys) findPassword(sealed phrasefile.Sealed, name, advice string) (password, fileKey secret.Bytes, err error) {
	password, err = k.tryPasswords(name, advice, func(password secret.Bytes) (err error) {
		fileKey, err = sealed.FileKey(password)
		return err
	})
	k.owned = append(k.owned, fileKey)
	return password, fileKey, err
}

// tryPasswords returns the first password that try accepts. It tries those that k knows,
// and then asks the user, unless there is a PasswordFile.
func (k *Keys) tryPasswords(name, advice string, try func(secret.Bytes) error) (secret.Bytes, error) {
	if _, err := k.filePassword(); err != nil {
		return secret.Bytes{}, err
	}
	for _, password := range k.passwords {
		if err := try(password); !errors.Is(err, phrasefile.ErrWrongPassword) {
			return password, err
		}
	}
	if k.PasswordFile != "" {
		return secret.Bytes{}, WrongSecretf("%w in %s", phrasefile.ErrWrongPassword, k.PasswordFile)
	}
	if !k.CanAsk() {
		return secret.Bytes{}, WrongSecretf("the phrase is protected by a password: pass --unlock-password-file%s", advice)
	}
	return k.askPassword(name, try)
}

func (k *Keys) askPassword(name string, try func(secret.Bytes) error) (password secret.Bytes, err error) {
	err = k.retry(func() (mistyped bool, err error) {
		password, err = k.Ask(Question{Prompt: "Password for " + name + ": "})
		if err != nil {
			return isBadInput(err), err
		}
		if err = try(password); errors.Is(err, phrasefile.ErrWrongPassword) {
			password.Wipe()
			return true, WrongSecretf("%w", err)
		}
		k.passwords = append(k.passwords, password)
		return false, err
	})
	return password, err
}
