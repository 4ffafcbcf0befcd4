package keysource

import (
	"context"
	"errors"
	"time"

	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node/internal/background"
	"github.com/alknet/vault/secret"
)

// askBackground returns the secrets that the home's background process holds, for the
// caller to wipe. If that fails for any reason, it returns none, and the caller falls back
// on the password.
func (k *Keys) askBackground() background.Held {
	if k.UnlockSocket == nil {
		return background.Held{}
	}
	socket, err := k.UnlockSocket()
	if err != nil {
		return background.Held{}
	}
	held, err := socket.Ask()
	if errors.Is(err, background.ErrStuck) {
		k.Warn(err.Error() + `: run "alknet lock" to end it`)
		k.UnlockSocket = nil // do not wait for it a second time
	}
	return held
}

// HeldUntil returns the time at which the home's background process ends. It returns the
// zero time if no process answers, or if the process lacks the key of a saved phrase that
// k has unlocked.
func (k *Keys) HeldUntil() time.Time {
	k.mu.Lock()
	defer k.mu.Unlock()
	held := k.askBackground()
	defer held.Wipe()
	for _, p := range k.unlocked {
		if p.Protected() && k.IsSaved(p) && !holdsKey(held, p.sealed) {
			return time.Time{}
		}
	}
	return held.Until
}

// IsSaved reports whether a phrase was read from, or written to, the home's own folder.
func (k *Keys) IsSaved(p *Phrase) bool {
	folder, err := k.Folder()
	return err == nil && p.Path == folder.Path(p.Fingerprint)
}

func holdsKey(held background.Held, sealed phrasefile.Sealed) bool {
	text, ok := openWith(held, sealed)
	clear(text)
	return ok
}

// orUnlock returns the advice to run "alknet unlock", to be added to an error. It returns
// "" if that would not help.
func (k *Keys) orUnlock() string {
	if k.UnlockSocket == nil || k.HasGiven() || !background.Supported() {
		return ""
	}
	return `, or first run "alknet unlock" at a terminal`
}

// openHeld decrypts a protected file if the background process has its key. A file gets a
// new key with each new password, so the process has none for a file that was protected
// after the unlock.
func (k *Keys) openHeld(sealed phrasefile.Sealed) (text []byte, ok bool) {
	held := k.askBackground()
	defer held.Wipe()
	return openWith(held, sealed)
}

func openWith(held background.Held, sealed phrasefile.Sealed) (text []byte, ok bool) {
	for _, key := range held.FileKeys {
		text, err := sealed.Open(key)
		if err == nil {
			return text, true
		}
	}
	return nil, false
}

// heldPassphrase returns the background process's passphrase, or an empty one.
func (k *Keys) heldPassphrase() (secret.Bytes, error) {
	held := k.askBackground()
	defer held.Wipe()
	k.passphraseIsHeld = held.Passphrase.Len() > 0
	return held.Passphrase.Clone()
}

// refuseHeldPassphrase fails if the passphrase came from the background process. It is
// called for a phrase that is not saved. A saved phrase's file name shows whether a
// passphrase is the right one, but for any other phrase either guess could give other keys
// in silence.
func (k *Keys) refuseHeldPassphrase() error {
	if _, err := k.getPassphrase(); err != nil || !k.passphraseIsHeld {
		return err
	}
	return WrongSecretf(`the passphrase that "alknet unlock" remembers serves only the phrases that are saved already: ` +
		`pass --ask-passphrase or --passphrase-file, or run "alknet lock" if this phrase has none`)
}

// Gather opens the saved phrases, and returns the secrets that a background process needs
// to open them again. Close wipes those. k must have no UnlockSocket, since a file that
// the background process opens leaves no key here.
func (k *Keys) Gather(ctx context.Context) (background.Held, error) {
	phrases, err := k.All(ctx)
	if err != nil {
		return background.Held{}, err
	}
	var held background.Held
	for _, p := range phrases {
		if p.Protected() {
			held.FileKeys = append(held.FileKeys, p.fileKey)
		}
	}
	held.Passphrase, err = k.Passphrase()
	return held, err
}
