package notes

import "slices"

// List is a home's notes. Its methods are the questions that they can answer.
type List []Note

// matching returns the notes that agree with a pattern in each field that the pattern sets.
func (l List) matching(pattern Note) (found List) {
	for _, n := range l {
		if fits(n.phrase, pattern.phrase) && fits(n.kind, pattern.kind) && fits(n.store, pattern.store) && fits(n.detail, pattern.detail) {
			found = append(found, n)
		}
	}
	return found
}

func fits[T ~string](field, pattern T) bool { return pattern == "" || field == pattern }

// Has reports whether the list has a note, as in Has(Prepared(phrase, store, active)).
func (l List) Has(note Note) bool { return len(l.matching(note)) > 0 }

// Mentions reports whether there is any note about a phrase.
func (l List) Mentions(phrase string) bool { return l.Has(Note{phrase: phrase}) }

// Connects reports whether any note is about both a phrase and a store.
func (l List) Connects(phrase, store string) bool { return l.Has(Note{phrase: phrase, store: store}) }

// WasUsed reports whether any store has had a phrase as its active one.
func (l List) WasUsed(phrase string) bool { return l.Has(Note{phrase: phrase, kind: serves}) }

// WasReplaced reports whether any store has moved on from a phrase, which may thus have leaked.
func (l List) WasReplaced(phrase string) bool { return l.Has(Note{phrase: phrase, kind: replaced}) }

// WasShared reports whether a phrase was prepared for other nodes or came from one.
func (l List) WasShared(phrase string) bool {
	return l.Has(Note{phrase: phrase, kind: prepared}) || l.Has(Note{phrase: phrase, kind: added})
}

// IsFromUnfinishedInit reports whether an init made a phrase and did not finish.
func (l List) IsFromUnfinishedInit(phrase string) bool { return l.Has(MadeByInit(phrase)) }

// IsFromUnfinishedRekey reports whether a rekey of any store made a phrase and did not finish.
func (l List) IsFromUnfinishedRekey(phrase string) bool {
	return l.Has(Note{phrase: phrase, kind: made})
}

// IsFromUnfinishedRekeyOf reports whether a rekey of one store made a phrase and did not finish.
func (l List) IsFromUnfinishedRekeyOf(phrase, store string) bool {
	return l.Has(Note{phrase: phrase, kind: made, store: store})
}

// IsFromUnfinishedFreshRekeyOf reports whether the user asked such a rekey for a new phrase.
func (l List) IsFromUnfinishedFreshRekeyOf(phrase, store string) bool {
	return l.Has(Note{phrase: phrase, kind: fresh, store: store})
}

// OfUnfinishedRekey returns the notes to remove when the rekey that made a phrase finishes.
// The one from [MadeByRekey] comes last, so that a crash leaves no [MadeFresh] without it.
func (l List) OfUnfinishedRekey(phrase, store string) List {
	return slices.Concat(
		l.matching(Note{phrase: phrase, kind: fresh, store: store}),
		l.matching(Note{phrase: phrase, kind: made, store: store}))
}

// Successors returns the phrases that were made, prepared or added to follow a store's
// active one.
func (l List) Successors(store, active string) (phrases []string) {
	for _, n := range l.matching(Note{store: store, detail: active}) {
		if !slices.Contains(phrases, n.phrase) {
			phrases = append(phrases, n.phrase)
		}
	}
	return phrases
}

// IsForAnotherLocation reports whether a phrase is noted for a store with this ID, but only
// at other locations than this one.
func (l List) IsForAnotherLocation(phrase, store, location string) bool {
	return l.Has(Note{phrase: phrase, kind: at, store: store}) && !l.Has(AtLocation(phrase, store, location))
}

// stillActive returns the notes on a store's use of a phrase that it has not been seen to replace.
func (l List) stillActive() List {
	return slices.DeleteFunc(l.matching(Note{kind: serves}), func(n Note) bool { return l.Has(Replaced(n.phrase, n.store)) })
}

// OnlyStore returns the one store that the home has known, and the phrase that was last
// active in it. It returns empty strings if the home has known none, or several.
func (l List) OnlyStore() (store, active string) {
	if uses := l.stillActive(); len(uses) == 1 {
		return uses[0].store, uses[0].phrase
	}
	return "", ""
}

// IsActiveElsewhere is asked about a phrase that a store has replaced by its present active
// one. It reports whether another store, or a copy of this one, was last seen with the phrase.
func (l List) IsActiveElsewhere(phrase, store, active string) bool {
	inAnotherStore := l.stillActive().Mentions(phrase)
	inACopy := slices.ContainsFunc(l.matching(Note{phrase: phrase, kind: at, store: store}), func(n Note) bool {
		return !l.Has(AtLocation(active, store, n.detail))
	})
	return inAnotherStore || inACopy
}
