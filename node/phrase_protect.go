package node

import (
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/secret"
)

// ProtectOptions are the settings of [Node.Protect].
type ProtectOptions struct {
	// Fingerprints names the phrases to change. The default is all that are saved and not
	// retired.
	Fingerprints []string
	// NewPasswordFile holds the new password. If it is empty and one of the phrases has no
	// password yet, the node takes the one in [Options.PasswordFile]. Otherwise it asks
	// the User.
	NewPasswordFile string
	// Remove saves the phrases with no password.
	Remove bool
}

// Protect adds, changes or removes the password of saved phrases. If the home is unlocked,
// it locks it. It returns the phrases that it has changed, even if it then fails.
func (n *Node) Protect(o ProtectOptions) (changed []Phrase, err error) {
	fingerprints := o.Fingerprints
	if len(fingerprints) == 0 {
		fingerprints, err = n.requireSaved()
		if err != nil {
			return nil, err
		}
	}
	// Open every file before changing any, so that a wrong password changes none.
	folders := make([]phrasefile.Folder, len(fingerprints))
	phrases := make([]Phrase, len(fingerprints))
	allProtected := true
	for i, fingerprint := range fingerprints {
		folders[i], phrases[i], err = n.readToProtect(fingerprint)
		if err != nil {
			return nil, err
		}
		allProtected = allProtected && phrases[i].Protected
	}
	password, err := n.newPassword(o, allProtected)
	if err != nil {
		return nil, err
	}
	defer password.Wipe()
	// An unlock holds the keys of the old files, and would go on opening copies of them.
	if _, err := n.Lock(); err != nil {
		return nil, err
	}
	for i, phrase := range phrases {
		if err := folders[i].Protect(phrase.Fingerprint, phrase.Words, password); err != nil {
			return changed, err
		}
		phrase.Protected = password.Len() > 0
		changed = append(changed, phrase)
		if err := n.keys.Reprotected(phrase.File, password); err != nil {
			return changed, err
		}
	}
	return changed, nil
}

// readToProtect reads a saved or retired phrase. It insists on the file's present
// password, even while the home is unlocked.
func (n *Node) readToProtect(fingerprint string) (phrasefile.Folder, Phrase, error) {
	folder, phrase, err := n.readSaved(fingerprint)
	if err != nil {
		return "", Phrase{}, err
	}
	_, err = n.keys.PasswordOf(phrase)
	return folder, describe(phrase), err
}

// newPassword returns the password that the files are to get, or an empty one for none.
// The caller wipes it.
func (n *Node) newPassword(o ProtectOptions, allProtected bool) (secret.Bytes, error) {
	switch {
	case o.Remove:
		return secret.Bytes{}, nil
	case o.NewPasswordFile != "":
		return n.keys.ReadNewPassword(o.NewPasswordFile)
	case n.keys.PasswordFile != "" && !allProtected:
		password, err := n.keys.Password()
		if err != nil {
			return secret.Bytes{}, err
		}
		return password.Clone()
	case !n.user.CanAsk():
		return secret.Bytes{}, keysource.WrongSecretf("a new password is needed: pass --new-password-file, or --remove")
	}
	password, err := n.user.Ask(Question{Prompt: "New password: ", Confirm: true})
	if err == nil && password.Len() == 0 {
		err = usagef("the password is empty; to have none, pass --remove")
	}
	return password, err
}

// EncodePhrase returns the content of a phrase file that holds words. If
// [Options.PasswordFile] is set, the content is encrypted under that password. The caller
// clears it.
func (n *Node) EncodePhrase(words secret.Bytes) ([]byte, error) {
	password, err := n.keys.Password()
	if err != nil {
		return nil, err
	}
	return phrasefile.Encode(words, password)
}
