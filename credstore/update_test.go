package credstore_test

import (
	"bytes"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/grant"
	"github.com/alknet/vault/credstore/internal/backend"
)

func (p place) update(s *credstore.Store, backup []byte) error {
	return failure(s.UpdateFrom(p.ctx, bytes.NewReader(backup), credstore.UpdateOptions{}))
}

func TestAnUpdateNeverUndoesAChangeOfKeys(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.ok(s.ActivateVersion(p.ctx, 3))
	p.ok(q.restore(p.backup(s)))
	p.ok(q.open(phrase(0)).ForgeKeyVersion(p.ctx, 2))
	p.says(p.update(s, q.backup(q.open(phrase(0)))), "would undo")
	if version := must(s.State(p.ctx)).KeyVersion; version != 3 {
		t.Errorf("the key version is %d", version)
	}
}

func TestAnUpdateFromABackupThatIsCutShortChangesNothing(t *testing.T) {
	conform(t, func(p place) {
		s, q := p.create(values{"a": "1"}), p.another()
		same := p.backup(s)
		p.ok(q.restore(same))
		p.set(s, "a", "2")
		copied, ahead := q.open(phrase(0)), p.backup(s)
		for _, backup := range [][]byte{same, ahead} {
			for cut := 1; cut < len(backup); cut += 97 {
				p.is(q.update(copied, backup[:len(backup)-1-cut]), credstore.ErrAuthentication)
			}
		}
		q.holds(copied, values{"a": "1"})
		p.ok(q.update(copied, ahead))
		q.holds(copied, values{"a": "2"})
	})
}

func TestAnUpdateDoesOnlyWhatTheRelationAllows(t *testing.T) {
	conform(t, func(p place) {
		s, q := p.withEverything(), p.another()
		first := p.backup(s)
		p.ok(q.restore(first))
		copied := q.spyOn(credstore.OpenOptions{})
		update := func(backup []byte, dryRun bool, want credstore.Relation, records int) {
			p.Helper()
			before := q.backup(copied.Store)
			report := must(copied.UpdateFrom(p.ctx, bytes.NewReader(backup), credstore.UpdateOptions{DryRun: dryRun}))
			if report.Backup != want || report.Records != records || report.OnlyInBackup != nil {
				p.Errorf("got %+v, want %s", report, want)
			}
			if dryRun || want != credstore.Ahead {
				q.same("store", q.backup(copied.Store), before)
				copied.scrubbed(q, backend.NoScrub)
			}
		}
		update(first, false, credstore.Same, 2)
		prints(p, must(s.UpdateFrom(p.ctx, bytes.NewReader(q.backup(copied.Store)), credstore.UpdateOptions{})).Backup, "same")
		p.logEndsWith(s, "grant web web/, "+strings.Join(web(0, 1).Recipients, ", "))

		must(s.RemoveGrant(p.ctx, credstore.Grant{Name: "web", Recipients: web(1).Recipients}))
		p.ok(s.Destroy(p.ctx, "b"))
		p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
		later := p.backup(s)
		update(later, true, credstore.Ahead, 1)
		update(later, false, credstore.Ahead, 1)
		copied.scrubbed(q, backend.Asked)
		q.holds(copied.Store, values{"web/a": "second"})
		q.is(failure(copied.GetAt(p.ctx, "b", 2)), credstore.ErrNotFound)
		q.is(failure(reader(1, 0).Fetch(p.ctx, q.connect())), grant.ErrNotRecipient)
		prints(p, must(copied.Status(p.ctx)).Checkpoint, must(s.Status(p.ctx)).Checkpoint.String())
		update(later, false, credstore.Same, 1)
		update(first, false, credstore.Behind, 2)
	})
}

func TestAnUpdateFromABackupThatHasDivergedChangesNothing(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(values{"a": "1"})
	q.putBackInNew(p.snapshot())
	other := q.open(phrase(0))
	p.set(s, "a", "ours")
	for _, want := range []string{"[[{b added}]]", "[[{b added}] [{b replaced}]]"} {
		q.set(other, "b", want)
		report, err := s.UpdateFrom(p.ctx, bytes.NewReader(q.backup(other)), credstore.UpdateOptions{})
		p.is(err, credstore.ErrChanged)
		p.says(err, "since change 2")
		prints(p, report.Backup, "diverged")
		prints(p, namesOf(report.OnlyInStore), "[[{a replaced}]]")
		prints(p, namesOf(report.OnlyInBackup), want)
		p.holds(s, values{"a": "ours"})
	}
}

// putBackInNew makes a copy of a store that, unlike a restored one, logs nothing.
func (p place) putBackInNew(s snapshot) {
	p.create(nil)
	p.putBack(s)
}

func namesOf(changes []credstore.LoggedChange) (names [][]credstore.ChangedName) {
	for _, change := range changes {
		names = append(names, change.Names)
	}
	return names
}

func TestAnUpdateTakesNoBackupThatIsDamagedOrAnotherStores(t *testing.T) {
	p, q, other := sqlitePlace(t), sqlitePlace(t), sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.is(p.update(s, other.backup(other.create(values{"a": "2"}))), credstore.ErrStoreExists)

	p.ok(q.restore(p.backup(s)))
	ahead := q.open(phrase(0))
	q.set(ahead, "b", "2")
	q.damage("a")
	p.says(p.update(s, q.backup(ahead)), "does not verify")
	p.holds(s, values{"a": "1"})
}

func TestAnUpdateAsksForEveryPhraseBeforeItReadsTheBackup(t *testing.T) {
	p, q := sqlitePlace(t), sqlitePlace(t)
	s := p.create(values{"a": "1"})
	p.ok(q.restore(p.backup(s)))
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(1)))
	p.set(s, "b", "2")
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(1), phrase(3)))
	copied := q.open(phrase(0), phrase(1), phrase(3))
	p.ok(q.update(copied, p.backup(s)))
	q.holds(copied, values{"a": "1", "b": "2"})
}
