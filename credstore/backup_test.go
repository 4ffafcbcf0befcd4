package credstore_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

func (p place) backup(s *credstore.Store) []byte {
	var b bytes.Buffer
	must(s.Backup(p.ctx, &b, nil))
	return b.Bytes()
}

func (p place) restore(backup []byte) error {
	return failure(credstore.Restore(p.ctx, p.connect(), bytes.NewReader(backup), credstore.Phrases(phrase(0), phrase(3)), nil))
}

func TestBackupMovesAStoreBetweenBackends(t *testing.T) {
	p, want := sqlitePlace(t), values{"<&>\u2028": "\x00\xff", "empty": ""}
	s := p.create(want)
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
	p.ok(s.Set(p.ctx, "new", []byte("1")))
	want["new"] = "1"
	for _, next := range []place{postgresPlace(t), sqlitePlace(t)} {
		p.ok(next.restore(p.backup(s)))
		s = next.open(phrase(0), phrase(3))
		if p.holds(s, want); must(s.Status(p.ctx)).Stale != 2 {
			t.Error("the rekey's progress was not kept")
		}
	}
}

func TestBackupDuringWritesIsConsistent(t *testing.T) {
	lengthy(t)
	conform(t, func(p place) {
		s := p.create(values{"a": "", "z": ""})
		var writer sync.WaitGroup
		defer writer.Wait()
		writer.Go(func() {
			for i := range 60 {
				p.is(failure(s.Import(p.ctx, values{"a": fmt.Sprint(i), "z": fmt.Sprint(i)}.credentials(), true, nil)), nil)
			}
		})
		for range 5 {
			// Writing from the progress callback makes sure that a write lands mid-backup.
			var b bytes.Buffer
			must(s.Backup(p.ctx, &b, func(int, int) { p.ok(s.Set(p.ctx, "late", nil)) }))
			q := p.another()
			p.ok(q.restore(b.Bytes()))
			restored := q.open(phrase(0))
			got := q.contents(restored)
			got["z"] = got["a"]
			q.holds(restored, got)
		}
	})
}

func TestAlteredBackupIsRefusedWhole(t *testing.T) {
	conform(t, func(p place) {
		backup, q := p.backup(p.create(values{"a": "1", "b": "2"})), p.another()
		phrases := credstore.Phrases(phrase(0))
		for i := range len(backup) - 1 {
			flipped := bytes.Clone(backup)
			flipped[i] ^= 0x20
			for _, bad := range [][]byte{flipped, backup[:i]} {
				if _, err := credstore.CheckBackup(p.ctx, bytes.NewReader(bad), phrases, nil); err == nil {
					p.Fatalf("accepted with damage at byte %d", i)
				}
			}
		}
		l := bytes.SplitAfter(backup, []byte("\n"))
		for _, bad := range [][]byte{
			slices.Concat(l[:5]...), slices.Concat(l[0], l[1], l[2], l[4], l[5]), slices.Concat(l[0], l[1], l[2], l[4], l[3], l[5]),
			slices.Concat(l[0], l[1], l[1], l[2], l[3], l[4], l[5]), slices.Concat(backup, l[3]),
		} {
			p.is(q.restore(bad), credstore.ErrAuthentication)
			p.is(failure(credstore.PeekState(p.ctx, q.connect())), credstore.ErrNoStore)
		}
		p.is(q.restore(bytes.Replace(backup, []byte(`Backup":2`), []byte(`Backup":3`), 1)), credstore.ErrNewerFormat)
		p.ok(q.restore(bytes.ReplaceAll(backup, []byte("\n"), []byte("\r\n\r\n"))))
	})
}

func TestRestoreNeverReplacesRecords(t *testing.T) {
	conform(t, func(p place) {
		backup, q := p.backup(p.create(values{"a": "1"})), p.another()
		q.create(nil)
		p.ok(q.restore(backup))
		p.ok(q.restore(backup))
		q.drop(backend.Current, q.record("a"))
		p.ok(q.restore(backup))
		s := q.open(phrase(0))
		q.holds(s, values{"a": "1"})
		p.ok(s.Set(p.ctx, "a", []byte("2")))
		p.is(q.restore(backup), credstore.ErrStoreExists)
		p.is(p.restore(backup), credstore.ErrStoreExists)
		q.holds(s, values{"a": "2"})
	})
}

func TestRestoreNeverUndoesAChangeOfKeys(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(nil)
		for _, change := range []func() error{
			func() error { return s.ActivateVersion(p.ctx, 3) },
			func() error { return s.RetireBelow(p.ctx, 3) },
			func() error { return s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)) },
			func() error { return s.RetirePhrase(p.ctx, fingerprint(0)) },
		} {
			before := p.backup(s)
			p.ok(change())
			after := p.backup(s)
			p.is(p.restore(before), credstore.ErrStoreExists)
			if !bytes.Equal(p.backup(s), after) {
				p.Error("a refused restore changed the store")
			}
			p.ok(s.Set(p.ctx, "a", nil))
			p.ok(s.Delete(p.ctx, "a"))
			p.ok(p.restore(after))
		}
		q := p.another()
		p.is(p.restore(q.backup(q.create(nil))), credstore.ErrStoreExists)
	})
}

func TestRestoreDestroysNoValueOfAnotherStore(t *testing.T) {
	conform(t, func(p place) {
		q := p.another()
		s, backup := p.create(values{"a": "the only copy"}), q.backup(q.create(values{"b": "1"}))
		p.ok(s.Delete(p.ctx, "a"))
		p.is(p.restore(backup), credstore.ErrStoreExists)
		must(s.Revert(p.ctx, "a", credstore.Previous))
		p.ok(s.Destroy(p.ctx, "a"))
		p.ok(p.restore(backup))
	})
}

func TestASecondRestoreIsRefusedOverDamage(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"web/a": "1"})
		p.set(s, "web/a", "2")
		must(s.AddGrant(p.ctx, web(0)))
		backup := p.backup(s)
		for _, spoil := range []func(place){
			func(q place) { q.damage("web/a") },
			func(q place) { q.drop(backend.Earlier, q.earlier("web/a")[0]) },
			func(q place) { q.putView([][]byte{[]byte("spoilt")}) },
		} {
			q := p.another()
			p.ok(q.restore(backup))
			p.ok(q.restore(backup))
			spoil(q)
			p.is(q.restore(backup), credstore.ErrStoreExists)
		}
	})
}

func TestAStoreSupersedesOnlyItsOwnPast(t *testing.T) {
	conform(t, func(p place) {
		s, q, other := p.create(values{"a": "1"}), p.another(), p.another()
		weekly := p.backup(s)
		p.ok(s.Set(p.ctx, "b", nil))
		nightly := p.backup(s)
		p.ok(q.restore(weekly))
		restored := q.open(phrase(0))
		// The restored log is at first as long as nightly's, and then longer. Its
		// entry for the restore is no change until another follows it.
		for round := range 2 {
			for i, c := range []struct {
				store  *credstore.Store
				backup []byte
				want   bool
			}{{s, weekly, true}, {s, nightly, true}, {restored, weekly, true}, {restored, nightly, false}, {s, q.backup(restored), round == 0}} {
				if must(c.store.Supersedes(p.ctx, bytes.NewReader(c.backup))) != c.want {
					p.Errorf("case %d: want %v", i, c.want)
				}
			}
			p.ok(restored.Set(p.ctx, "b", nil))
		}
		if must(other.create(values{"a": "1"}).Supersedes(p.ctx, bytes.NewReader(weekly))) {
			p.Error("another store supersedes the backup")
		}
		p.is(failure(s.Supersedes(p.ctx, bytes.NewReader(nil))), credstore.ErrAuthentication)
	})
}

func TestBackupKeepsADamagedRecord(t *testing.T) {
	conform(t, func(p place) {
		s, q := p.create(values{"a": "1", "b": "2"}), p.another()
		p.damage("b")
		if report := must(s.Backup(p.ctx, io.Discard, nil)); len(report.Failures) != 1 || report.Records != 2 {
			p.Errorf("report %+v", report)
		}
		p.ok(q.restore(p.backup(s)))
		if !bytes.Equal(q.record("b").Envelope, p.record("b").Envelope) || must(q.open(phrase(0)).Get(p.ctx, "a")).Len() != 1 {
			p.Error("the copy differs")
		}
	})
}

func TestABackupWithALineThatNoStoreWritesIsRefused(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(longNames(""))
	must(s.AddGrant(p.ctx, web(0)))
	backup := p.backup(s)
	for _, kind := range []string{"audit", "names", "view", "record"} {
		start := bytes.Index(backup, []byte(`{"`+kind+`":`))
		line, _, _ := bytes.Cut(backup[start:], []byte("\n"))
		p.says(q.restore(slices.Concat(backup[:start], line, []byte("\n"), backup[start:])), "cut short or altered")
	}
	p.says(q.restore(bytes.Replace(backup, []byte(`{"view":{"name":"web"`), []byte(`{"view":{"name":"\u0000"`), 1)), "cut short or altered")
	p.is(failure(credstore.PeekState(p.ctx, q.connect())), credstore.ErrNoStore)
}

func TestALineLongerThanAnyRecordIsRefused(t *testing.T) {
	slow(t)
	p := sqlitePlace(t)
	p.says(p.restore(bytes.Repeat([]byte("x"), 32<<20+1)), "line 1 is cut short or altered")
}

func TestABackupLeavesOutEntriesThatTheStateDoesNotCover(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.tamper(func(w backend.Writer) error {
		p.ok(w.AppendNames(backend.Names{Seq: 4, Part: 1}))
		return w.Append([]backend.Entry{{Seq: 3, Body: []byte("{}")}})
	})
	p.is(s.Audit(p.ctx, func(credstore.AuditEntry) error { return nil }), credstore.ErrAuthentication)
	backup := p.backup(s)
	p.ok(q.restore(backup))
	q.holds(q.open(phrase(0)), values{"a": "1"})
	prints(p, bytes.Contains(backup, []byte(`{"names"`)), "false")
}

func TestABackupCountsItsRecords(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	var file bytes.Buffer
	var told [][2]int
	tell := func(done, total int) { told = append(told, [2]int{done, total}) }
	prints(p, must(p.withEverything().Backup(p.ctx, &file, tell)), "{2 4 [] 2}")
	prints(p, must(credstore.CheckBackup(p.ctx, bytes.NewReader(file.Bytes()), credstore.Phrases(phrase(0)), tell)), "2")
	prints(p, told, "[[2 4] [4 4] [2 2]]")
	p.is(failure(credstore.CheckBackup(p.ctx, bytes.NewReader(file.Bytes()), credstore.Phrases(phrase(1)), nil)), credstore.ErrWrongPhrase)
	for range 2 {
		p.ok(q.restore(file.Bytes()))
		q.logEndsWith(q.open(phrase(0)), "restore 2")
		prints(p, len(q.snapshot().log), "5")
	}
}

func TestARestoreOverAStoreWhoseStateIsUnreadable(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	backup, sound := p.backup(s), p.state()
	p.ok(s.Delete(p.ctx, "a"))
	// It still names this store, but nothing vouches for that.
	unreadable := backend.State{Body: bytes.Replace(sound.Body, []byte(`"keyVersion":2`), []byte(`"keyVersion":9,"keep":""`), 1), Tag: sound.Tag}
	p.putState(unreadable)
	p.says(p.restore(backup), "earlier values")

	p.drop(backend.Earlier, p.earlier("a")[0])
	p.putState(backend.State{Body: []byte(`{"format":3}`), Tag: sound.Tag})
	p.is(p.restore(backup), credstore.ErrNewerFormat)

	p.putState(unreadable)
	db := &spy{DB: backend.Unwrap(p.connect())}
	must(credstore.Restore(p.ctx, backend.Wrap(db), bytes.NewReader(backup), credstore.Phrases(phrase(0)), nil))
	p.holds(p.open(phrase(0)), values{"a": "1"})
	prints(p, slices.Equal(db.scrubs, []backend.Effort{backend.Quick}), "true")
}

func TestTheBackupOfAnotherStoreUndoesNoRekeyOrGrant(t *testing.T) {
	q := sqlitePlace(t)
	other := must(credstore.Create(q.ctx, q.connect(), phrase(3)))
	q.ok(other.ReplacePhrase(q.ctx, fingerprint(3), phrase(0)))
	backup := q.backup(other)
	for _, c := range []struct {
		first, next int
		words       string
	}{{0, 3, "replaced phrase"}, {1, 2, "moved to phrase"}} {
		p := sqlitePlace(t)
		p.ok(must(credstore.Create(p.ctx, p.connect(), phrase(c.first))).ReplacePhrase(p.ctx, fingerprint(c.first), phrase(c.next)))
		p.says(p.restore(backup), c.words)
	}
	p := sqlitePlace(t)
	must(p.create(nil).AddGrant(p.ctx, web(0)))
	p.says(p.restore(backup), "changed its grants")

	// A first phrase that has never held a value is no change of keys.
	p = sqlitePlace(t)
	must(credstore.Create(p.ctx, p.connect(), phrase(1)))
	p.ok(p.restore(backup))

	// Nor is retiring a first phrase that the backup has never had.
	p = sqlitePlace(t)
	s := must(credstore.Create(p.ctx, p.connect(), phrase(1)))
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(1), phrase(0)))
	p.ok(s.RetirePhrase(p.ctx, fingerprint(1)))
	p.ok(p.restore(backup))
}

func TestAnAlteredLogCannotMakeABackupLookSuperseded(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(nil)
	p.ok(q.restore(p.backup(s)))
	ahead := q.open(phrase(0))
	q.set(ahead, "a", "the only copy")
	l := bytes.SplitAfter(q.backup(ahead), []byte("\n"))
	// This line gives the last entry the body of a restore, and leaves it its hash.
	body, _, _ := bytes.Cut(bytes.Replace(l[2], []byte(`"seq":2`), []byte(`"seq":3`), 1), []byte(`"hash"`))
	_, hash, _ := bytes.Cut(l[3], []byte(`"hash"`))
	disguised := slices.Concat(body, []byte(`"hash"`), hash)
	for _, file := range [][]byte{slices.Concat(l[0], l[1], l[2], l[4], l[5]), slices.Concat(l[0], l[1], l[2], disguised, l[4], l[5])} {
		prints(p, must(s.Supersedes(p.ctx, bytes.NewReader(file))), "false")
	}
	p.is(failure(s.Supersedes(p.ctx, strings.NewReader(`{"alknetBackup":2,"state":{}}`))), credstore.ErrAuthentication)
}

func TestALargeBackupIsRestoredInBatches(t *testing.T) {
	p, q, want := sqlitePlace(t), sqlitePlace(t), values{"large": strings.Repeat("x", backend.PageBytes)}
	s := p.create(want)
	for name := range numbered(500) { // a list of names that is too long for its entry
		want[name] = ""
	}
	must(s.Import(p.ctx, want.credentials(), false, nil))

	db := &spy{DB: backend.Unwrap(q.connect())}
	var done []int
	must(credstore.Restore(p.ctx, backend.Wrap(db), bytes.NewReader(p.backup(s)), credstore.Phrases(phrase(0)), func(n, _ int) { done = append(done, n) }))
	prints(p, done, "[1 501]")
	prints(p, db.scrubs, "[]")
	q.holds(q.open(phrase(0)), want)
}

func TestARestoreIsNotTakenForThatOfAnotherBackupOfTheSameLength(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(nil)
	start := p.snapshot()
	p.set(s, "a", "one future")
	p.ok(q.restore(p.backup(s)))
	p.putBack(start)
	p.set(s, "a", "another")
	p.says(q.restore(p.backup(s)), "holds records")
}

func TestABackupKeepsAViewOfSeveralPartsWhateverEndsItsLines(t *testing.T) {
	p, want := sqlitePlace(t), values{"web/a": strings.Repeat("x", backend.ViewPartBytes)}
	s := p.create(want)
	must(s.AddGrant(p.ctx, web(0)))
	q := p.another()
	p.ok(q.restore(bytes.ReplaceAll(p.backup(s), []byte("\n"), []byte("\r\r"))))
	q.sees(reader(0, 0), want)
}

func TestTheDamagedLineOfABackupIsNamed(t *testing.T) {
	p := sqlitePlace(t)
	backup := bytes.ReplaceAll(p.backup(p.create(nil)), []byte("\n"), []byte("\r\n"))
	p.says(p.restore(bytes.Replace(backup, []byte(`"seq":1`), []byte(`"seq":"1"`), 1)), "line 2 is")
}
