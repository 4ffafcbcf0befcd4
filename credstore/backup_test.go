package credstore_test

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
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
	p.ok(s.ActivatePhrase(p.ctx, phrase(3)))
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
		p.is(q.restore(bytes.Replace(backup, []byte(`Backup":1`), []byte(`Backup":2`), 1)), credstore.ErrNewerFormat)
		p.ok(q.restore(bytes.ReplaceAll(backup, []byte("\n"), []byte("\r\n\r\n"))))
	})
}

func TestRestoreNeverReplacesRecords(t *testing.T) {
	conform(t, func(p place) {
		backup, q := p.backup(p.create(values{"a": "1"})), p.another()
		q.create(nil)
		p.ok(q.restore(backup))
		p.ok(q.restore(backup))
		s := q.open(phrase(0))
		p.ok(s.Set(p.ctx, "a", []byte("2")))
		p.is(q.restore(backup), credstore.ErrStoreExists)
		p.is(p.restore(backup), credstore.ErrStoreExists)
		q.holds(s, values{"a": "2"})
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
