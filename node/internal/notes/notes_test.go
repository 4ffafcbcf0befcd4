package notes_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/node/internal/notes"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The names are those of docs/formats.md. Other releases read and write them too.
func TestEachNoteHasItsFileName(t *testing.T) {
	for name, note := range map[string]notes.Note{
		"p.serves.S": notes.Used("p", "S"), "p.replaced.S": notes.Replaced("p", "S"), "p.first": notes.MadeByInit("p"),
		"p.made.S.o": notes.MadeByRekey("p", "S", "o"), "p.fresh.S.o": notes.MadeFresh("p", "S", "o"),
		"p.prepared.S.o": notes.Prepared("p", "S", "o"), "p.added.S.o": notes.Added("p", "S", "o"), "p.added.S": notes.Joined("p", "S"),
		"p.own.S": notes.ActivatedAlone("p", "S"), "p.at.S.L": notes.AtLocation("p", "S", "L"),
	} {
		folder := notes.Folder(t.TempDir())
		for _, other := range []string{name, "lock", "seen", ".alknet-1.tmp"} {
			check(t, os.WriteFile(filepath.Join(string(folder), other), nil, 0o600))
		}
		check(t, folder.Write(note))
		if got, err := folder.Read(); err != nil || !slices.Equal(got, notes.List{note}) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		check(t, errors.Join(folder.Remove(note), folder.Remove(note)))
		if got, err := folder.Read(); err != nil || len(got) > 0 {
			t.Errorf("%s, once removed: got %v, %v", name, got, err)
		}
	}
}

func TestTheLockKeepsOthersOutUntilItIsReleased(t *testing.T) {
	folder := notes.Folder(filepath.Join(t.TempDir(), "notes"))
	leftover.Check(t, func() {
		for range 2 {
			release, err := folder.Lock()
			check(t, err)
			if _, err := folder.Lock(); !errors.Is(err, notes.ErrLocked) {
				t.Errorf("got %v", err)
			}
			release()
		}
	})
}

func TestALockThatCannotBeMadeSaysWhy(t *testing.T) {
	// A file is never made under a name that looks like a key.
	folder := notes.Folder(filepath.Join(t.TempDir(), "AGE-SECRET-KEY-"+strings.Repeat("Q", 60)))
	if _, err := folder.Lock(); err == nil || strings.Contains(err.Error(), "QQQ") {
		t.Errorf("got %v", err)
	}
}

// Each question is asked of one note that answers it, and of several that nearly do.
func TestAQuestionGoesByItsOwnNotesOnly(t *testing.T) {
	type list = notes.List
	for name, c := range map[string]struct {
		ask     func(list) bool
		yes, no list
	}{
		"Has": {
			func(l list) bool { return l.Has(notes.Added("p", "S", "o")) },
			list{notes.Added("p", "S", "o")},
			list{notes.Added("pp", "S", "o"), notes.Added("p", "SS", "o"), notes.Added("p", "S", "oo"), notes.Joined("p", "S"), notes.Prepared("p", "S", "o")},
		},
		"Mentions":    {func(l list) bool { return l.Mentions("p") }, list{notes.MadeByInit("p")}, list{notes.Added("q", "S", "p")}},
		"Connects":    {func(l list) bool { return l.Connects("p", "S") }, list{notes.Joined("p", "S")}, list{notes.Joined("p", "T"), notes.Joined("q", "S")}},
		"WasUsed":     {func(l list) bool { return l.WasUsed("p") }, notes.Retired("p")[:1], list{notes.Used("q", "S"), notes.Joined("p", "S")}},
		"WasReplaced": {func(l list) bool { return l.WasReplaced("p") }, notes.Retired("p")[1:], list{notes.Replaced("q", "S"), notes.Used("p", "S")}},
		"WasShared": {
			func(l list) bool { return l.WasShared("p") },
			list{notes.Prepared("p", "T", "o"), notes.Added("p", "T", "o"), notes.Joined("p", "T")},
			list{notes.MadeByRekey("p", "S", "o"), notes.Prepared("q", "S", "p"), notes.Added("q", "S", "p")},
		},
		"IsFromUnfinishedInit": {
			func(l list) bool { return l.IsFromUnfinishedInit("p") },
			list{notes.MadeByInit("p")}, list{notes.MadeByInit("q"), notes.MadeByRekey("p", "S", "o")},
		},
		"IsFromUnfinishedRekey": {
			func(l list) bool { return l.IsFromUnfinishedRekey("p") },
			list{notes.MadeByRekey("p", "T", "o")}, list{notes.MadeByInit("p"), notes.MadeByRekey("q", "S", "p")},
		},
		"IsFromUnfinishedRekeyOf": {
			func(l list) bool { return l.IsFromUnfinishedRekeyOf("p", "S") },
			list{notes.MadeByRekey("p", "S", "o")},
			list{notes.MadeByRekey("p", "T", "o"), notes.MadeByRekey("q", "S", "o"), notes.Prepared("p", "S", "o")},
		},
		"IsFromUnfinishedFreshRekeyOf": {
			func(l list) bool { return l.IsFromUnfinishedFreshRekeyOf("p", "S") },
			list{notes.MadeFresh("p", "S", "o")},
			list{notes.MadeFresh("p", "T", "o"), notes.MadeFresh("q", "S", "o"), notes.MadeByRekey("p", "S", "o")},
		},
		"OfUnfinishedRekey": {
			func(l list) bool { return len(l.OfUnfinishedRekey("p", "S")) > 0 },
			list{notes.MadeFresh("p", "S", "o"), notes.MadeByRekey("p", "S", "o")},
			list{notes.MadeFresh("p", "T", "o"), notes.MadeByRekey("p", "T", "o"), notes.MadeByRekey("q", "S", "o"), notes.Used("p", "S")},
		},
		"Successors": {
			func(l list) bool { return slices.Equal(slices.Concat(l, l).Successors("S", "o"), []string{"p"}) },
			list{notes.Added("p", "S", "o"), notes.Prepared("p", "S", "o"), notes.MadeByRekey("p", "S", "o")},
			list{notes.Added("p", "T", "o"), notes.Added("p", "S", "older"), notes.Joined("p", "S")},
		},
		"IsForAnotherLocation": {
			func(l list) bool { return l.IsForAnotherLocation("p", "S", "here") },
			list{notes.AtLocation("p", "S", "there")},
			list{notes.AtLocation("p", "S", "here"), notes.AtLocation("p", "S", "there")},
		},
		"IsActiveElsewhere": {
			func(l list) bool {
				here := list{notes.Used("p", "S"), notes.Replaced("p", "S"), notes.AtLocation("p", "S", "here"), notes.AtLocation("next", "S", "here")}
				return append(here, l...).IsActiveElsewhere("p", "S", "next")
			},
			list{notes.Used("p", "T"), notes.AtLocation("p", "S", "there")},
			list{notes.Used("q", "T"), notes.Used("p", "T"), notes.Replaced("p", "T"), notes.AtLocation("p", "T", "there")},
		},
	} {
		for _, note := range c.yes {
			if !c.ask(list{note}) {
				t.Errorf("%s is false for %v", name, note)
			}
		}
		if c.ask(c.no) || c.ask(nil) {
			t.Errorf("%s is true for %v, or with no notes", name, c.no)
		}
	}
}
