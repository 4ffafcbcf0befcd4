package node

import (
	"context"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/nextphrase"
	"github.com/alknet/vault/node/internal/notes"
)

// storeNotes is a store's state together with the home's notes. It turns them into the
// plain facts from which package nextphrase chooses.
type storeNotes struct {
	state credstore.State
	// location is the digest of the store's location.
	location string
	known    notes.List
}

// readStoreNotes needs no phrase and opens no store. If it fails, its result still has
// what could be read.
func (n *Node) readStoreNotes(state credstore.State) (storeNotes, error) {
	known, err := n.readNotes()
	known = slices.Concat(known, notesFromState(state), n.notesFromRelease1(state))
	return storeNotes{state, n.locationDigest(), known}, err
}

// notesFromRelease1 translates the file in which the first release named a store's next
// phrase. The file does not say whether that phrase was shown, or given to other nodes, so
// these notes allow for both.
func (n *Node) notesFromRelease1(state credstore.State) notes.List {
	folder, err := n.phraseFolder()
	if err != nil {
		return nil
	}
	phrase := folder.PreparedByRelease1(state.ID)
	if phrase == "" {
		return nil
	}
	return notes.List{notes.Prepared(phrase, state.ID, state.Fingerprint()), notes.MadeByRekey(phrase, state.ID, state.Fingerprint())}
}

// notesFromDefaultStore returns the phrases of the home's default store, if the node uses
// another. The default store may be older than the home's notes, which then lack them.
func (n *Node) notesFromDefaultStore(ctx context.Context) notes.List {
	if n.location == "" {
		return nil
	}
	state, _, err := n.peekStateAt(ctx, "")
	if err != nil {
		return nil
	}
	return notesFromState(state)
}

// gatherFacts reads all that the choice of the next phrase depends on, but for the user's request.
func (r *Rekey) gatherFacts(ctx context.Context) (err error) {
	n := r.node
	if r.notes, err = n.readStoreNotes(r.status.State); err != nil {
		return err
	}
	r.notes.known = append(r.notes.known, n.notesFromDefaultStore(ctx)...)
	available, err := n.keys.Available(ctx)
	if err != nil {
		return err
	}
	r.facts = nextphrase.Facts{Active: r.status.Fingerprint(), Last: r.notes.lastRekey(), DefaultStore: n.location == ""}
	if n.keys.HasGiven() {
		r.facts.Given = r.notes.describe(available)
		r.facts.Saved = n.savedSuccessors(r.notes)
	} else {
		r.facts.Saved = r.notes.describe(available)
	}
	r.facts.Last.Unswept = r.status.Unfinished() == credstore.NewPhrase
	// This reads the whole log, so it is left out where the choice cannot depend on it.
	if r.facts.Last.Unshown && !r.facts.Last.Unswept {
		r.facts.Last.JustSwept = logEndsWithSweep(ctx, r.store)
	}
	return nil
}

func logEndsWithSweep(ctx context.Context, store *credstore.Store) bool {
	var last credstore.AuditEntry
	err := store.Audit(ctx, func(e credstore.AuditEntry) error {
		last = e
		return nil
	})
	return err == nil && last.Action == "sweep"
}

// savedSuccessors describes the saved phrases that are noted as following the store's active one.
func (n *Node) savedSuccessors(s storeNotes) []nextphrase.Phrase {
	successors := s.known.Successors(s.state.ID, s.state.Fingerprint())
	return s.describe(slices.DeleteFunc(successors, func(phrase string) bool { return !n.isSaved(phrase) }))
}

// Prepared returns the fingerprint of a phrase that this home has made for a store, and
// that the store has yet to activate. It returns "" if there is none.
func (n *Node) Prepared(state credstore.State) string {
	s, _ := n.readStoreNotes(state)
	return nextphrase.Prepared(nextphrase.Facts{Saved: n.savedSuccessors(s)})
}

func (s storeNotes) describe(fingerprints []string) (phrases []nextphrase.Phrase) {
	store, active := s.state.ID, s.state.Fingerprint()
	for _, phrase := range fingerprints {
		phrases = append(phrases, nextphrase.Phrase{
			Fingerprint:        phrase,
			Noted:              s.known.Mentions(phrase),
			Used:               s.known.WasUsed(phrase),
			UsedUnderThisID:    s.known.Has(notes.Used(phrase, store)),
			InThisStore:        s.state.Generation(phrase) != 0,
			Prepared:           s.known.Has(notes.Prepared(phrase, store, active)),
			Added:              s.known.Has(notes.Added(phrase, store, active)),
			Made:               s.known.Has(notes.MadeByRekey(phrase, store, active)),
			MadeFresh:          s.known.Has(notes.MadeFresh(phrase, store, active)),
			ForAnotherLocation: s.known.IsForAnotherLocation(phrase, store, s.location),
			MadeHere:           s.known.IsFromUnfinishedRekey(phrase),
			Shared:             s.known.WasShared(phrase),
			OnlyForOtherStores: !s.known.Connects(phrase, store),
		})
	}
	return phrases
}

func (s storeNotes) lastRekey() nextphrase.LastRekey {
	store, active := s.state.ID, s.state.Fingerprint()
	return nextphrase.LastRekey{
		From:            s.previousPhrase(),
		Unshown:         s.mayBeUnshown(active),
		Fresh:           s.known.IsFromUnfinishedFreshRekeyOf(active, store),
		Alone:           s.known.Has(notes.ActivatedAlone(active, store)),
		Shared:          s.known.WasShared(active),
		ReplacedInACopy: s.known.Has(notes.Replaced(active, store)),
	}
}

// previousPhrase returns the phrase that the active one replaced, or "" if there is none or
// it has been retired.
func (s storeNotes) previousPhrase() string {
	phrases := s.state.Phrases
	if len(phrases) < 2 || phrases[len(phrases)-2].Retired {
		return ""
	}
	return phrases[len(phrases)-2].Fingerprint
}

// mayBeUnshown reports whether this home made a phrase for the store in a run that did not
// finish, so that the user may never have seen it. A user who has gone on to retire the
// phrase before it is taken to have it.
func (s storeNotes) mayBeUnshown(phrase string) bool {
	if phrase == s.state.Fingerprint() && s.previousPhrase() == "" {
		return false
	}
	return s.known.IsFromUnfinishedRekeyOf(phrase, s.state.ID)
}
