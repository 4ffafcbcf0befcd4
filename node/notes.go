package node

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/notes"
)

// readNotes returns the home's notes. A node with no home has none.
func (n *Node) readNotes() (notes.List, error) {
	folder, err := n.noteFolder()
	if err != nil {
		return nil, nil //nolint:nilerr // With no home, nothing can have been noted.
	}
	known, err := folder.Read()
	// A phrase may have been retired before there were notes, or the notes may be lost.
	phrases, _ := n.phraseFolder()
	retired, _ := phrases.Retired().List()
	for _, phrase := range retired {
		known = append(known, notes.Retired(phrase)...)
	}
	return known, err
}

// readableNotes returns as many of the notes as can be read. It is for callers that should
// not fail for want of them, such as those that only warn.
func (n *Node) readableNotes() notes.List {
	known, _ := n.readNotes()
	return known
}

// writeNotes makes notes durable, one after the other.
func (n *Node) writeNotes(list ...notes.Note) error {
	for _, note := range list {
		if err := n.refuseRoot(); err != nil {
			return err
		}
		folder, err := n.noteFolder()
		if err != nil {
			return err
		}
		if err := folder.Write(note); err != nil {
			return err
		}
	}
	return nil
}

// noteRekeyFinished removes the notes which say that the rekey that made a phrase is unfinished.
func (n *Node) noteRekeyFinished(phrase, store string) error {
	folder, err := n.noteFolder()
	if err != nil {
		return nil //nolint:nilerr // With no home, nothing can have been noted.
	}
	if phrases, _ := n.phraseFolder(); phrases.PreparedByRelease1(store) == phrase {
		phrases.ForgetRelease1Note(store)
	}
	known, err := folder.Read()
	for _, note := range known.OfUnfinishedRekey(phrase, store) {
		err = errors.Join(err, folder.Remove(note))
	}
	return err
}

// locationDigest tells the node's store from its copies, which have the same ID. Call it
// only after the store has been read, since a PostgreSQL store's host and schema are not
// known before.
func (n *Node) locationDigest() string {
	db, err := n.Backend()
	if err != nil {
		return ""
	}
	digest := sha256.Sum256([]byte(db.Location()))
	return hex.EncodeToString(digest[:6])
}

// notesFromState returns what a store's state shows: the phrases that the store has used,
// and which of them it has replaced.
func notesFromState(state credstore.State) (list notes.List) {
	for _, phrase := range state.Phrases {
		list = append(list, notes.Used(phrase.Fingerprint, state.ID))
		if phrase.Fingerprint != state.Fingerprint() {
			list = append(list, notes.Replaced(phrase.Fingerprint, state.ID))
		}
	}
	return list
}

// noteStore writes down the phrases of the node's store, so that no rekey of another store
// chooses one of them. If the home cannot be written, it does nothing.
func (n *Node) noteStore(state credstore.State) {
	here := notes.AtLocation(state.Fingerprint(), state.ID, n.locationDigest())
	unwritten := slices.DeleteFunc(append(notesFromState(state), here), n.readableNotes().Has)
	_ = n.writeNotes(unwritten...)
}

// shouldNoteOnRead reports whether a call that only reads should note a store that has this
// active phrase. It should if the home exists, is the user's, and has not seen the phrase in use.
func (n *Node) shouldNoteOnRead(active string) bool {
	return !n.readableNotes().WasUsed(active) && n.hasOwnHome()
}

func (n *Node) warnIfReplaced(fingerprint string) {
	if n.readableNotes().WasReplaced(fingerprint) {
		n.warnf("phrase %s was replaced in a rekey, so it may have leaked", fingerprint)
	}
}
