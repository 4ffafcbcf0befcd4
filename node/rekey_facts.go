package node

import (
	"context"
	"slices"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node/internal/notes"
)

// rekeyFacts is all that the choice of a store's next phrase goes by.
type rekeyFacts struct {
	credstore.Status
	known notes.List
	// saved and given are fingerprints. With given phrases, saved has only those
	// that a note speaks for.
	saved, given []string
	// release1 is a phrase that release 1 made for this store, or empty.
	release1 string
	// place is where the store is, as notes have it.
	place string
	// justSwept says that the log ends with a sweep. It is set only where it matters.
	justSwept bool
	// private says that the store is the home's own file, and was not named.
	private bool
}

func (n *Node) gatherFacts(ctx context.Context, store *credstore.Store, status credstore.Status) (f rekeyFacts, err error) {
	if f, err = n.factsAtHand(status); err != nil {
		return f, err
	}
	f.known = append(f.known, n.factsOfDefaultStore(ctx)...)
	if f.unshown(f.Fingerprint()) && f.Unfinished() != credstore.NewPhrase {
		f.justSwept = endsWithSweep(ctx, store)
	}
	if n.keys.HasGiven() {
		f.given, err = n.keys.Available(ctx)
	} else {
		f.saved, err = n.keys.Available(ctx)
	}
	return f, err
}

func endsWithSweep(ctx context.Context, store *credstore.Store) bool {
	var last credstore.AuditEntry
	err := store.Audit(ctx, func(e credstore.AuditEntry) error {
		last = e
		return nil
	})
	return err == nil && last.Action == "sweep"
}

// factsAtHand is the facts that need no phrase and no other store.
func (n *Node) factsAtHand(status credstore.Status) (rekeyFacts, error) {
	known, err := n.recall()
	f := rekeyFacts{Status: status, known: append(known, factsOf(status.State)...)}
	f.private, f.place = n.location == "", n.place()
	if folder, err := n.phraseFolder(); err == nil {
		f.release1 = folder.PreparedByRelease1(status.ID)
	}
	for _, note := range known.Matching(notes.Note{Store: status.ID, From: status.Fingerprint()}) {
		if n.isSaved(note.Phrase) {
			f.saved = append(f.saved, note.Phrase)
		}
	}
	if f.release1 != "" && n.isSaved(f.release1) {
		f.saved = append(f.saved, f.release1)
	}
	return f, err
}

// factsOfDefaultStore covers a home whose own store is older than its notes.
func (n *Node) factsOfDefaultStore(ctx context.Context) notes.List {
	if n.location == "" {
		return nil
	}
	state, _, err := n.peekAt(ctx, "")
	if err != nil {
		return nil
	}
	return factsOf(state)
}

// Prepared returns the fingerprint of a phrase that this home has made for a
// store and that the store has yet to activate, or "".
func (n *Node) Prepared(state credstore.State) string {
	f, _ := n.factsAtHand(credstore.Status{State: state})
	if made := append(f.waiting(notes.Prepared), f.waiting(notes.Made)...); len(made) > 0 {
		return made[0]
	}
	return ""
}

// spent reports whether any store has had a phrase.
func (f rekeyFacts) spent(phrase string) bool {
	return f.known.Has(notes.Note{Phrase: phrase, Fact: notes.Serves})
}

// usable reports whether a saved phrase can be this store's next with no question.
func (f rekeyFacts) usable(phrase string) bool {
	places := f.known.Matching(notes.Note{Phrase: phrase, Fact: notes.At, Store: f.ID})
	forACopy := len(places) > 0 && !places.Has(notes.Note{From: f.place})
	return slices.Contains(f.saved, phrase) && !f.spent(phrase) && !forACopy
}

// noted returns the saved phrases that are to follow the active one, by a fact. A
// note for an earlier phrase is void: the store took another way.
func (f rekeyFacts) noted(fact notes.Fact) (phrases []string) {
	for _, note := range f.known.Matching(notes.Note{Fact: fact, Store: f.ID, From: f.Fingerprint()}) {
		phrases = append(phrases, note.Phrase)
	}
	if fact == notes.Prepared {
		phrases = append(phrases, f.release1)
	}
	return slices.DeleteFunc(phrases, func(p string) bool { return !slices.Contains(f.saved, p) || f.Generation(p) != 0 })
}

// waiting is those of noted that are usable.
func (f rekeyFacts) waiting(fact notes.Fact) []string {
	return slices.DeleteFunc(f.noted(fact), func(phrase string) bool { return !f.usable(phrase) })
}

// candidates returns the phrases that were prepared, added or given to be the next.
func (f rekeyFacts) candidates() []string {
	unused := slices.DeleteFunc(slices.Clone(f.given), f.spent)
	return sorted(f.waiting(notes.Prepared), f.waiting(notes.Added), unused)
}

// meant returns the phrases that other nodes may expect next, usable or not.
func (f rekeyFacts) meant() []string { return sorted(f.noted(notes.Prepared), f.noted(notes.Added)) }

func sorted(lists ...[]string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(lists...))))
}

// previous returns the phrase before the active one, unless it is retired.
func (f rekeyFacts) previous() string {
	if n := len(f.Phrases); n > 1 && !f.Phrases[n-2].Retired {
		return f.Phrases[n-2].Fingerprint
	}
	return ""
}

// unshown reports whether the user may lack a phrase that this home made.
func (f rekeyFacts) unshown(phrase string) bool {
	if phrase == f.Fingerprint() && f.previous() == "" {
		return false // its rekey is history
	}
	return phrase == f.release1 || f.known.Has(notes.Note{Phrase: phrase, Fact: notes.Made, Store: f.ID})
}

// shared reports whether a phrase was meant for several nodes.
func (f rekeyFacts) shared(phrase string) bool {
	return phrase == f.release1 ||
		f.known.Has(notes.Note{Phrase: phrase, Fact: notes.Prepared}) ||
		f.known.Has(notes.Note{Phrase: phrase, Fact: notes.Added})
}

// unexplained returns the saved phrases that no note speaks of, such as one that
// release 1 added.
func (f rekeyFacts) unexplained() []string {
	return slices.DeleteFunc(slices.Clone(f.saved), func(phrase string) bool { return f.known.Has(notes.Note{Phrase: phrase}) })
}
