package unlock

import (
	"context"
	"errors"
	"time"

	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node/internal/background"
	"github.com/alknet/vault/secret"
)

// askBackground returns what the home's background process holds, or nothing. Whatever is wrong
// with it, the password still works.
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
		k.UnlockSocket = nil // one wait is enough
	}
	return held
}

// HeldUntil returns when the home's background process ends. It is the zero time if none
// answers, or if it lacks the key of a saved phrase that is in use.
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

// orUnlock is advice for a phrase that "alknet unlock" would open, or else empty.
func (k *Keys) orUnlock() string {
	if k.UnlockSocket == nil || k.HasGiven() || !background.Supported() {
		return ""
	}
	return `, or first run "alknet unlock" at a terminal`
}

// openHeld returns a file's text if the background process has its key. A new password comes
// with a new key, so it has none for a file that was protected since.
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

// refuseHeldPassphrase is for a phrase that is not saved, so that no fingerprint
// says whether it has the passphrase. Either guess could silently give other keys.
func (k *Keys) refuseHeldPassphrase() error {
	if _, err := k.getPassphrase(); err != nil || !k.passphraseIsHeld {
		return err
	}
	return Errorf(`the unlock's passphrase serves only the phrases that are saved already: ` +
		`pass --ask-passphrase or --passphrase-file, or run "alknet lock" if this phrase has none`)
}

// Gather opens the saved phrases, and returns what a background process needs to open them
// again. That is wiped on Close. Call it on Keys that have no UnlockSocket.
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
