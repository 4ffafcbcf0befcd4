package node

import (
	"context"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node/internal/keysource"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/secret"
)

// Phrase is one of a node's phrases.
type Phrase struct {
	Fingerprint string
	// Words belongs to the node, which wipes it on Close.
	Words secret.Bytes
	// File is the path of the phrase's file, or empty if it has none. Protected says that
	// the file is encrypted under a password.
	File      string
	Protected bool
}

func describe(p *keysource.Phrase) Phrase {
	return Phrase{p.Fingerprint, p.Text, p.Path, p.Protected()}
}

// SavedPhrases returns the fingerprints of the saved phrases that are not retired.
func (n *Node) SavedPhrases() ([]string, error) {
	folder, err := n.phraseFolder()
	if err != nil {
		return nil, err
	}
	return folder.List()
}

// requireSaved returns the fingerprints of the saved phrases, and fails if there are none.
func (n *Node) requireSaved() ([]string, error) {
	fingerprints, err := n.SavedPhrases()
	if err != nil || len(fingerprints) > 0 {
		return fingerprints, err
	}
	folder, _ := n.phraseFolder()
	return nil, keysource.WrongSecretf("no phrase is saved in %s", folder)
}

// Phrase returns the saved or retired phrase that has a fingerprint. That needs the file's
// password, but not the BIP39 passphrase.
//
// If the fingerprint is empty, it returns the phrase that [Node.Vault] uses, with the same
// warnings.
func (n *Node) Phrase(ctx context.Context, fingerprint string) (Phrase, error) {
	if fingerprint == "" {
		available, err := n.keys.Available(ctx)
		if err != nil {
			return Phrase{}, err
		}
		if n.keys.HasGiven() || len(available) != 1 {
			phrase, err := n.activePhrase(ctx)
			if err != nil {
				return Phrase{}, err
			}
			return describe(phrase), nil
		}
		// The only saved phrase can be read without its passphrase.
		fingerprint = available[0]
		n.compareWithStore(ctx, fingerprint)
	}
	_, phrase, err := n.readSaved(fingerprint)
	if err != nil {
		return Phrase{}, err
	}
	return describe(phrase), nil
}

// readSaved reads a saved or retired phrase, and also returns its folder.
func (n *Node) readSaved(fingerprint string) (phrasefile.Folder, *keysource.Phrase, error) {
	folder, err := n.phraseFolder()
	if err != nil {
		return "", nil, err
	}
	if !phrasefile.IsFingerprint(fingerprint) {
		return "", nil, usagef("a fingerprint is 16 lower-case hex digits")
	}
	if !folder.Has(fingerprint) && folder.Retired().Has(fingerprint) {
		folder = folder.Retired()
	}
	phrase, err := n.keys.ReadFile(folder.Path(fingerprint))
	if err != nil {
		return "", nil, err
	}
	phrase.Fingerprint = fingerprint
	return folder, phrase, nil
}

// AddPhrase reads a phrase from a file, and saves it in the home. The saved file gets the
// password of the active phrase's file, if that has one. The next rekey in this home moves
// to the added phrase, unless a store has used it before.
func (n *Node) AddPhrase(ctx context.Context, path string) (Phrase, error) {
	store, activeFingerprint, reached, err := n.storeForAddedPhrase(ctx)
	if err != nil {
		return Phrase{}, err
	}
	// Open the store's active phrase if it is saved here. That shows whether the
	// passphrase is right, and gives the password for the new file. Without it, a typed
	// passphrase must be typed twice.
	var active *keysource.Phrase
	if activeFingerprint != "" {
		if active, err = n.keys.Saved(activeFingerprint); err != nil {
			return Phrase{}, err
		}
	}
	if active == nil {
		n.keys.ConfirmPassphrase()
	}
	phrase, err := n.readPhrase(path)
	if err != nil {
		return Phrase{}, err
	}
	var about notes.List
	if activeFingerprint != "" {
		about = append(about, notes.Added(phrase.Fingerprint, store, activeFingerprint))
	}
	if reached {
		about = append(about, notes.AtLocation(phrase.Fingerprint, store, n.locationDigest()))
	}
	return n.save(phrase, n.protectLike(n.keys.OfferPassword, active, phrase), about...)
}

// storeForAddedPhrase returns the ID and the active phrase of the store that an added phrase
// is for. That is the node's store or, if that cannot be reached, the only store that the
// home has known. If there is no such store, both are empty.
func (n *Node) storeForAddedPhrase(ctx context.Context) (store, active string, reached bool, err error) {
	if state, exists, _ := n.peekState(ctx); exists {
		n.noteStore(state)
		return state.ID, state.Fingerprint(), true, nil
	}
	known, err := n.readNotes()
	store, active = known.OnlyStore()
	return store, active, false, err
}

// CheckPhrase checks that the user's own copy of a phrase, such as the one on paper, is
// the store's active phrase. If so, it returns the fingerprint. If not, the error says
// which phrase it is.
//
// It reads the copy from the file at path or, if path is empty, takes the first given
// phrase. It never falls back on a saved phrase.
func (n *Node) CheckPhrase(ctx context.Context, path string) (fingerprint string, err error) {
	if err := n.requireOwner(); err != nil {
		return "", err
	}
	db, err := n.Backend()
	if err != nil {
		return "", err
	}
	state, err := credstore.PeekState(ctx, db)
	if err != nil {
		return "", err
	}
	phrase, err := n.writtenCopy(ctx, path)
	if err != nil {
		return "", err
	}
	if phrase.Fingerprint == n.Prepared(state) {
		return "", keysource.WrongSecretf("this is the prepared phrase %s, which is not active yet", phrase.Fingerprint)
	}
	if state.CheckActivatePhrase(phrase.Fingerprint) != nil {
		return "", keysource.WrongSecretf("this is the store's earlier phrase %s, not its active one", phrase.Fingerprint)
	}
	return phrase.Fingerprint, checkOpensStore(ctx, db, phrase)
}

func (n *Node) writtenCopy(ctx context.Context, path string) (*keysource.Phrase, error) {
	if path != "" || !n.keys.HasGiven() {
		return n.readPhrase(path)
	}
	given, err := n.keys.Given(ctx)
	if err != nil {
		return nil, err
	}
	return given[0], nil
}
