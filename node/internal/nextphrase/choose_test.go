package nextphrase

import (
	"reflect"
	"strings"
	"testing"
)

// In these tests the store's active phrase is "active". If it has been rekeyed, the phrase
// before that is "old".
var (
	old      = Phrase{Fingerprint: "old", InThisStore: true, Used: true, UsedUnderThisID: true, Noted: true}
	prepared = Phrase{Fingerprint: "prepared", Prepared: true, Shared: true, Noted: true}
	added    = Phrase{Fingerprint: "added", Added: true, Shared: true, Noted: true}
	made     = Phrase{Fingerprint: "made", Made: true, MadeHere: true, Noted: true}
	fresh    = Phrase{Fingerprint: "fresh", Made: true, MadeFresh: true, MadeHere: true, Noted: true}
	unknown  = Phrase{Fingerprint: "unknown"}
)

func list(phrases ...Phrase) []Phrase { return phrases }

func usedElsewhere(p Phrase) Phrase {
	p.Used, p.Noted = true, true
	return p
}

func usedByACopy(p Phrase) Phrase {
	p.UsedUnderThisID = true
	return usedElsewhere(p)
}

func forACopy(p Phrase) Phrase {
	p.ForAnotherLocation = true
	return p
}

func activated(p Phrase) Phrase {
	p.InThisStore = true
	return usedByACopy(p)
}

func start(phrase string, passedOver ...string) Choice {
	return Choice{Step: Start, Phrase: phrase, PassedOver: passedOver}
}

var (
	resume = Choice{Step: Resume, Phrase: "active"}
	done   = Choice{Step: Done, Phrase: "active"}
)

// The rows follow the lists in docs/rotation.md, under "Which phrase rekey moves to".
func TestEachChoice(t *testing.T) {
	for name, c := range map[string]struct {
		facts Facts
		want  Choice
	}{
		"1: the named phrase":                     {Facts{Named: "named"}, start("named")},
		"1: before an unfinished rekey":           {Facts{Named: "named", Last: LastRekey{From: "old", Unswept: true}}, start("named")},
		"1: before waiting phrases":               {Facts{Named: "named", Saved: list(prepared, added)}, start("named", "added", "prepared")},
		"1: the named one of the waiting phrases": {Facts{Named: "added", Saved: list(prepared, added)}, start("added", "prepared")},
		"1: the named phrase is active":           {Facts{Named: "active", Saved: list(prepared)}, resume},

		"2: an unfinished rekey":       {Facts{Last: LastRekey{From: "old", Unswept: true}}, resume},
		"2: before a waiting phrase":   {Facts{Last: LastRekey{From: "old", Unswept: true}, Saved: list(added)}, resume},
		"2: stopped after its sweep":   {Facts{Last: LastRekey{From: "old", Unshown: true, JustSwept: true}}, Choice{Step: Resume, Phrase: "active", AlreadySwept: true}},
		"3: a prepared phrase":         {Facts{Saved: list(old, prepared, made, unknown)}, start("prepared")},
		"3: an added phrase":           {Facts{Saved: list(added)}, start("added")},
		"3: a given phrase":            {Facts{Given: list(old, unknown)}, start("unknown")},
		"3: one that is given as well": {Facts{Given: list(prepared), Saved: list(prepared)}, start("prepared")},
		"3: before a repeat":           {Facts{Last: LastRekey{From: "old", Shared: true}, Saved: list(added)}, start("added")},
		"3: beside one for a copy":     {Facts{Saved: list(added, forACopy(prepared))}, start("added", "prepared")},

		"4: other nodes were given the phrase": {Facts{DefaultStore: true, Last: LastRekey{From: "old", Shared: true}}, done},
		"4: nothing says who did the rekey":    {Facts{Last: LastRekey{From: "old"}}, done},
		"4: the old phrase is given again":     {Facts{Last: LastRekey{From: "old", Alone: true}, Given: list(old)}, done},
		"4: whatever else is in the folder":    {Facts{Last: LastRekey{From: "old"}, Saved: list(unknown)}, done},

		"5: the first rekey":                    {Facts{}, start("")},
		"5: the old phrase is retired":          {Facts{Last: LastRekey{Shared: true, ReplacedInACopy: true}, Saved: list(old), Given: list(old)}, start("")},
		"5: this home did the last one alone":   {Facts{Last: LastRekey{From: "old", Alone: true}, Saved: list(old)}, start("")},
		"5: no notes on the home's own store":   {Facts{DefaultStore: true, Last: LastRekey{From: "old"}}, start("")},
		"5: the last one was swept and shown":   {Facts{Last: LastRekey{From: "old", Alone: true, JustSwept: true}}, start("")},
		"5: an earlier run made it":             {Facts{Last: LastRekey{From: "old"}, Saved: list(made, unknown)}, start("made")},
		"5: not one that a store has used":      {Facts{Saved: list(usedElsewhere(made), usedElsewhere(unknown), activated(prepared))}, start("")},
		"5: not one added to read elsewhere":    {Facts{Saved: list(usedElsewhere(added))}, start("", "added")},
		"5: not the loser of a race":            {Facts{Saved: list(Phrase{Fingerprint: "loser", MadeHere: true})}, start("")},
		"5: not one that is for another store":  {Facts{Saved: list(Phrase{Fingerprint: "other", Shared: true, OnlyForOtherStores: true})}, start("")},
		"5: fresh passes over all that wait":    {Facts{Fresh: true, Saved: list(prepared, added, made, unknown)}, start("", "added", "prepared")},
		"5: fresh after a shared rekey":         {Facts{Fresh: true, Last: LastRekey{From: "old", Shared: true}}, start("")},
		"5: fresh takes the one that it made":   {Facts{Fresh: true, Saved: list(made, fresh)}, start("fresh")},
		"5: fresh, but not one that was used":   {Facts{Fresh: true, Saved: list(usedByACopy(fresh))}, start("")},
		"5: fresh resumes its own run":          {Facts{Fresh: true, Last: LastRekey{From: "old", Unswept: true, Unshown: true, Fresh: true}}, resume},
		"5: fresh, but not a plain run":         {Facts{Fresh: true, Last: LastRekey{From: "old", Unswept: true, Unshown: true}}, start("")},
		"5: fresh, but not a run that is swept": {Facts{Fresh: true, Last: LastRekey{From: "old", Unshown: true, Fresh: true}}, start("")},
		"5: fresh, but not a run that is over":  {Facts{Fresh: true, Last: LastRekey{Unswept: true, Fresh: true}}, start("")},
	} {
		c.facts.Active = "active"
		if got, err := Choose(c.facts); err != nil || !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, c.want)
		}
	}
}

func TestEachStop(t *testing.T) {
	for name, c := range map[string]struct {
		facts Facts
		want  string
	}{
		"1: several are waiting":              {Facts{Saved: list(prepared, added)}, "(added, prepared)"},
		"1: one is saved and another given":   {Facts{Saved: list(prepared), Given: list(unknown)}, "(prepared, unknown)"},
		"2: prepared for another location":    {Facts{Saved: list(forACopy(prepared), made)}, "prepared was prepared for this store at another place"},
		"2: added for another location":       {Facts{Saved: list(forACopy(added))}, "added was prepared for this store at another place"},
		"3: another store used the prepared":  {Facts{Saved: list(usedElsewhere(prepared))}, "prepared was prepared for this store, but"},
		"3: a copy used the added one":        {Facts{Saved: list(usedByACopy(added))}, "added was prepared for this store, but"},
		"3: a store used the given one":       {Facts{Given: list(old, usedElsewhere(unknown))}, "the given phrase unknown"},
		"4: a copy replaced a shared phrase":  {Facts{Last: LastRekey{From: "old", Shared: true, ReplacedInACopy: true}}, "other nodes may share phrase active"},
		"5: another node finished the rekey":  {Facts{Last: LastRekey{From: "old", Unshown: true, Alone: true}}, "the rekey to phrase active began here"},
		"6: a phrase was copied in":           {Facts{Saved: list(old, unknown)}, "phrase unknown is saved here"},
		"6: it was to follow an older phrase": {Facts{Saved: list(Phrase{Fingerprint: "late", Shared: true, Noted: true})}, "phrase late is saved here"},
		"6: nothing meant it for a store":     {Facts{Saved: list(Phrase{Fingerprint: "stray", OnlyForOtherStores: true})}, "phrase stray is saved here"},
	} {
		c.facts.Active = "active"
		got, err := Choose(c.facts)
		if err == nil || !strings.Contains(err.Error(), c.want) || !reflect.DeepEqual(got, Choice{}) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestChooseToPrepare(t *testing.T) {
	for _, c := range []struct {
		facts         Facts
		want, refusal string
	}{
		{facts: Facts{Saved: list(old, usedElsewhere(made))}},
		{facts: Facts{Saved: list(made)}, want: "made"},
		{facts: Facts{Last: LastRekey{Unswept: true}}, refusal: "unfinished"},
		{facts: Facts{Saved: list(made, added)}, refusal: "added is already prepared"},
		{facts: Facts{Saved: list(made, unknown)}, refusal: "unknown is saved here"},
	} {
		got, err := ChooseToPrepare(c.facts)
		if got != c.want || (err != nil) != (c.refusal != "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%+v: got %q, %v", c.facts, got, err)
		}
	}
}

func TestPrepared(t *testing.T) {
	for want, saved := range map[string][]Phrase{
		"prepared": {made, prepared}, "made": {added, made}, "": {added, forACopy(prepared), usedElsewhere(made)},
	} {
		if got := Prepared(Facts{Saved: saved}); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
