package nextphrase

import "slices"

// Facts is all that the choice depends on. Phrases are named by their fingerprints.
type Facts struct {
	// Named is the phrase that the user asked for, if any. A user who repeats a rekey with
	// only the old phrase given counts as asking for the active one, if that is saved here.
	Named string
	// Fresh says that the user asked for a new phrase instead.
	Fresh bool

	// Active is the store's active phrase, and Last is the rekey that made it so.
	Active string
	Last   LastRekey
	// DefaultStore says that the store is the home's own file, and the user named no other.
	DefaultStore bool

	// Given are the phrases from the user's files and commands. Saved are those in the
	// home. If any is given, Saved has only those that are noted as following Active.
	Given, Saved []Phrase
}

// LastRekey describes the rekey to the active phrase. The zero value suits a store that
// has had none.
type LastRekey struct {
	// From is the phrase that was replaced. It is empty once that phrase is retired.
	From string
	// Unswept says that the rekey's sweep has not finished.
	Unswept bool

	// Unshown says that a run in this home made the active phrase and did not finish, so
	// the user may not have seen the phrase. Fresh says that the run asked for a new phrase.
	Unshown, Fresh bool
	// JustSwept says that nothing has been written to the store since the sweep. It is
	// needed only if Unshown is true.
	JustSwept bool

	// Alone says that this home activated the phrase, and saw no sign of other nodes.
	// Shared says that it was prepared for other nodes, or came from one.
	Alone, Shared bool
	// ReplacedInACopy says that a copy of the store has moved on from the active phrase.
	ReplacedInACopy bool
}

// Phrase is what the home knows about a given or saved phrase.
type Phrase struct {
	Fingerprint string
	// Noted says that the home has a note of any kind about it.
	Noted bool

	// Used says that some store has had it as its active phrase. UsedUnderThisID says that
	// this store or a copy of it has, and InThisStore that this very store has.
	Used, UsedUnderThisID, InThisStore bool

	// These four say how it came to be meant as the successor of this store's active phrase:
	// "rekey --prepare" made it, "phrase add" saved it, or a run that did not finish made it,
	// and that run was a "rekey --fresh". They are false if it was to follow an older phrase.
	Prepared, Added, Made, MadeFresh bool
	// ForAnotherLocation says that it was meant for a store with this ID somewhere else.
	ForAnotherLocation bool

	// These two are like the four above, but hold for any store and any earlier phrase.
	// MadeHere says that an unfinished run in this home made it. Shared says that it was
	// prepared or added.
	MadeHere, Shared bool
	// OnlyForOtherStores says that no note connects it with this store, which is also so
	// if it has no note at all.
	OnlyForOtherStores bool
}

// IsGiven reports whether a phrase is among the given ones.
func (f Facts) IsGiven(fingerprint string) bool { return contains(f.Given, fingerprint) }

// IsSaved reports whether a phrase is among the saved ones.
func (f Facts) IsSaved(fingerprint string) bool { return contains(f.Saved, fingerprint) }

func contains(phrases []Phrase, fingerprint string) bool {
	return slices.ContainsFunc(phrases, func(p Phrase) bool { return p.Fingerprint == fingerprint })
}

// isFree reports whether the store can take a saved phrase without asking the user: no
// store has used it, and it was not meant for a copy of this one.
func (p Phrase) isFree() bool { return !p.Used && !p.ForAnotherLocation }

// isExpected reports whether other nodes may expect the store to move to this phrase next.
func (p Phrase) isExpected() bool { return (p.Prepared || p.Added) && !p.InThisStore }

// waiting returns, in order, the phrases that were prepared, added or given to be the
// store's next one, and that it can take.
func (f Facts) waiting() []string {
	saved := where(f.Saved, func(p Phrase) bool { return p.isExpected() && p.isFree() })
	given := where(f.Given, func(p Phrase) bool { return !p.Used })
	return slices.Compact(slices.Sorted(slices.Values(append(saved, given...))))
}

// madeEarlier returns a phrase that an interrupted run made and did not activate, or "".
func (f Facts) madeEarlier() string {
	return firstWhere(f.Saved, func(p Phrase) bool { return p.Made && p.isFree() })
}

func where(phrases []Phrase, fits func(Phrase) bool) (fingerprints []string) {
	for _, p := range phrases {
		if fits(p) {
			fingerprints = append(fingerprints, p.Fingerprint)
		}
	}
	return fingerprints
}

// firstWhere returns the fingerprint of the first phrase that fits, or "".
func firstWhere(phrases []Phrase, fits func(Phrase) bool) string {
	if i := slices.IndexFunc(phrases, fits); i >= 0 {
		return phrases[i].Fingerprint
	}
	return ""
}
