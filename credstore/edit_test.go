package credstore_test

import (
	"testing"

	"github.com/alknet/vault/credstore"
)

func TestAnEditAppliesOnlyToWhatWasRead(t *testing.T) {
	for _, create := range []func(place, values) *credstore.Store{place.create, place.createFormat1} {
		p, stored := sqlitePlace(t), values{"same": "1", "replaced": "1", "removed": "1", "outside": "1", "damaged": "1"}
		s := create(p, stored)
		edit := func(before, after values) (credstore.EditReport, error) {
			return s.Edit(p.ctx, before.credentials(), after.credentials())
		}
		p.is(failure(edit(values{"same": "stale"}, values{"same": "stale", "added": "2"})), credstore.ErrChanged)
		p.is(failure(edit(values{"absent": "1"}, values{"added": "2"})), credstore.ErrChanged)
		p.is(failure(edit(nil, values{"added": "2", "outside": "2"})), credstore.ErrChanged)
		p.is(failure(edit(nil, values{"a=b": "2"})), credstore.ErrInvalidName)
		prints(p, must(edit(stored, stored)), "{[] [] [] 0}")
		p.holds(s, stored)

		report := must(edit(values{"same": "1", "replaced": "1", "removed": "1"}, values{"same": "1", "replaced": "2", "added": ""}))
		prints(p, report, "{[added] [replaced] [removed] 3}")
		p.logEndsWith(s, "edit 3")
		p.holds(s, values{"same": "1", "replaced": "2", "added": "", "outside": "1", "damaged": "1"})

		p.damage("damaged")
		p.is(failure(edit(values{"damaged": ""}, nil)), credstore.ErrAuthentication)
	}
}

func TestSetIfRefusesANameThatWasRemoved(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1"})
	value, change, err := s.GetWithChange(p.ctx, "a")
	prints(p, text(value, err), "1")
	p.ok(s.Delete(p.ctx, "a"))
	p.is(s.SetIf(p.ctx, "a", nil, change), credstore.ErrChanged)
	_, _, err = s.GetWithChange(p.ctx, "a")
	p.is(err, credstore.ErrNotFound)
}

func TestImportingWhatIsThereLogsNothing(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(numbered(3))
	for _, replace := range []bool{false, true} {
		var progress [2]int
		prints(p, must(s.Import(p.ctx, numbered(3).credentials(), replace, func(done, total int) { progress = [2]int{done, total} })), "{0 0 3}")
		prints(p, progress, "[3 3]")
	}
	p.logEndsWith(s, "init "+fingerprint(0), "import 3")
}

func TestAValueWhosePhraseIsMissingIsReportedAsLost(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1", "b": "1", "c": "1", "d": "1"})
	p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
	var lost []error
	ctx := credstore.OnLoss(p.ctx, func(err error) { lost = append(lost, err) })
	p.ok(p.open(phrase(3), phrase(0)).Set(ctx, "a", []byte("2")))
	prints(p, text(s.GetAt(p.ctx, "a", 2)), "1")
	prints(p, lost, "[]")

	locked := phrase(0)
	locked.Lock()
	p.ok(p.open(phrase(3)).Set(ctx, "b", []byte("2")))
	p.ok(p.open(phrase(3), locked).Delete(ctx, "c"))
	p.ok(s.SetKeep(p.ctx, 0))
	p.ok(p.open(phrase(3)).Delete(ctx, "d")) // nothing was to be kept
	prints(p, len(lost), "2")
	p.says(lost[0], `"b"`)
	p.holds(s, values{"a": "2", "b": "2"})
}

func TestTheNumberOfValuesToKeepHasALimit(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(nil)
	p.says(s.SetKeep(p.ctx, -1), "from 0 to 10000")
	p.says(s.SetKeep(p.ctx, credstore.MaxKeep+1), "from 0 to 10000")
	for range 2 {
		p.ok(s.SetKeep(p.ctx, credstore.MaxKeep))
		p.logEndsWith(s, "init "+fingerprint(0), "keep 10000")
	}
}
