package node

import (
	"context"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node/internal/notes"
	"github.com/alknet/vault/node/internal/unlock"
	"github.com/alknet/vault/secret"
)

// Phrase is one of a node's phrases.
type Phrase struct {
	Fingerprint string
	// Words belongs to the node, which wipes it on Close.
	Words secret.Bytes
	// File is where it is kept, or empty. Protected says that it has a password there.
	File      string
	Protected bool
}

func describe(p *unlock.Phrase) Phrase {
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

// requireSaved is [Node.SavedPhrases] that fails if there is none.
func (n *Node) requireSaved() ([]string, error) {
	fingerprints, err := n.SavedPhrases()
	if err != nil || len(fingerprints) > 0 {
		return fingerprints, err
	}
	folder, _ := n.phraseFolder()
	return nil, unlock.Errorf("no phrase is saved in %s", folder)
}

// Phrase returns a saved or retired phrase, which needs no passphrase. For an
// empty fingerprint it returns the phrase of [Node.Vault], with the same warnings.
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
func (n *Node) readSaved(fingerprint string) (phrasefile.Folder, *unlock.Phrase, error) {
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

// AddPhrase saves the phrase in a file beside the others, protected as the active
// one is. Unless a store has had it, it is what the next rekey here activates.
func (n *Node) AddPhrase(ctx context.Context, path string) (Phrase, error) {
	store, activeFingerprint, reached, err := n.storeForAddedPhrase(ctx)
	if err != nil {
		return Phrase{}, err
	}
	// The store's phrase, if it is saved here, proves the passphrase and lends its password.
	var active *unlock.Phrase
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
	if state, exists, _ := n.peek(ctx); exists {
		n.noteStore(state)
		return state.ID, state.Fingerprint(), true, nil
	}
	known, err := n.readNotes()
	store, active = known.OnlyStore()
	return store, active, false, err
}

// CheckPhrase returns the fingerprint of a written copy of the store's active
// phrase, or says what else it is. The copy is in a file or, for an empty path,
// is the first given phrase. It is never a saved one.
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
		return "", unlock.Errorf("this is the prepared phrase %s, which is not active yet", phrase.Fingerprint)
	}
	if state.CheckActivatePhrase(phrase.Fingerprint) != nil {
		return "", unlock.Errorf("this is the store's earlier phrase %s, not its active one", phrase.Fingerprint)
	}
	return phrase.Fingerprint, join(ctx, db, phrase)
}

func (n *Node) writtenCopy(ctx context.Context, path string) (*unlock.Phrase, error) {
	if path != "" || !n.keys.HasGiven() {
		return n.readPhrase(path)
	}
	given, err := n.keys.Given(ctx)
	if err != nil {
		return nil, err
	}
	return given[0], nil
}
