package node

import (
	"crypto/sha256"
	"encoding/hex"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/notes"
)

// recall returns the home's notes, and what its retired phrases say of themselves.
// With no home there are none.
func (n *Node) recall() (notes.List, error) {
	folder, err := n.noteFolder()
	if err != nil {
		return nil, nil //nolint:nilerr // Nothing can have been noted.
	}
	known, err := folder.Read()
	phrases, _ := n.phraseFolder()
	retired, _ := phrases.Retired().List()
	for _, phrase := range retired {
		known = append(known, notes.Note{Phrase: phrase, Fact: notes.Serves}, notes.Note{Phrase: phrase, Fact: notes.Replaced})
	}
	return known, err
}

// knows is for warnings, which notes that cannot be read do without.
func (n *Node) knows(pattern notes.Note) bool {
	known, _ := n.recall()
	return known.Has(pattern)
}

func (n *Node) note(note notes.Note) error {
	if err := n.refuseRoot(); err != nil {
		return err
	}
	folder, err := n.noteFolder()
	if err != nil {
		return err
	}
	return folder.Write(note)
}

func (n *Node) forget(note notes.Note) error {
	folder, err := n.noteFolder()
	if err != nil {
		return err
	}
	return folder.Remove(note)
}

// place tells the node's store, once it has been reached, from its copies.
func (n *Node) place() string {
	db, err := n.Backend()
	if err != nil {
		return ""
	}
	digest := sha256.Sum256([]byte(db.Location()))
	return hex.EncodeToString(digest[:6])
}

func (n *Node) atThisPlace(phrase, store string) notes.Note {
	return notes.Note{Phrase: phrase, Fact: notes.At, Store: store, From: n.place()}
}

// factsOf returns what a store's state says about its phrases.
func factsOf(state credstore.State) (facts notes.List) {
	for _, phrase := range state.Phrases {
		facts = append(facts, notes.Note{Phrase: phrase.Fingerprint, Fact: notes.Serves, Store: state.ID})
		if phrase.Fingerprint != state.Fingerprint() {
			facts = append(facts, notes.Note{Phrase: phrase.Fingerprint, Fact: notes.Replaced, Store: state.ID})
		}
	}
	return facts
}

// remember notes the phrases of the node's store, so that no rekey of another
// store chooses them. A home that cannot be written goes without.
func (n *Node) remember(state credstore.State) {
	known, _ := n.recall()
	for _, fact := range append(factsOf(state), n.atThisPlace(state.Fingerprint(), state.ID)) {
		if !known.Has(fact) && n.note(fact) != nil {
			return
		}
	}
}

// isNews reports whether a store under this phrase is worth remembering on a mere read.
func (n *Node) isNews(active string) bool {
	return !n.knows(notes.Note{Phrase: active, Fact: notes.Serves}) && n.hasOwnHome()
}

func (n *Node) warnIfReplaced(fingerprint string) {
	if n.knows(notes.Note{Phrase: fingerprint, Fact: notes.Replaced}) {
		n.warnf("phrase %s was replaced in a rekey, so it may have leaked", fingerprint)
	}
}
