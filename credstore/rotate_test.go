package credstore_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// sweepInterruptedBy sweeps, and calls meddle between the sweep's read and its write.
func (p place) sweepInterruptedBy(meddle func()) credstore.SweepReport {
	db := backend.Wrap(&hooked{backend.Unwrap(p.connect()), meddle})
	return must(must(credstore.Open(p.ctx, db, credstore.Phrases(phrase(0)))).Sweep(p.ctx, nil))
}

func TestWritesBetweenASweepsReadAndWriteSurvive(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"set": "old", "rm": "old", "again": "old", "kept": "1"})
		p.ok(s.ActivateVersion(p.ctx, 3))
		report := p.sweepInterruptedBy(func() {
			p.ok(s.Set(p.ctx, "set", []byte("new")))
			p.ok(s.Delete(p.ctx, "rm", "again"))
			p.ok(s.Set(p.ctx, "again", []byte("new")))
		})
		if p.holds(s, values{"set": "new", "again": "new", "kept": "1"}); report.Moved != 1 {
			p.Errorf("report %+v", report)
		}
	})
}

func TestSweeperThatMeetsAnotherGoesElsewhereAndMissesNothing(t *testing.T) {
	conform(t, func(p place) {
		const all = 2000
		want := numbered(all)
		s := p.create(want)
		p.ok(s.ActivateVersion(p.ctx, 3))
		// The other sweeper writes its first batch, and dies.
		other := 0
		db := backend.Wrap(&hooked{backend.Unwrap(p.connect()), func() {
			ctx, die := context.WithCancel(p.ctx)
			report, err := s.Sweep(ctx, func(int, int) { die() })
			p.is(err, context.Canceled)
			other = report.Moved
		}})
		var firstMoved []backend.Record
		report := must(must(credstore.Open(p.ctx, db, credstore.Phrases(phrase(0)))).Sweep(p.ctx, func(done, _ int) {
			if done > other && firstMoved == nil {
				p.tamper(func(w backend.Writer) error {
					firstMoved = must(w.Records(backend.Start, &backend.Key{Generation: 1, Version: 2}, all))[other:]
					return nil
				})
			}
		}))
		if report.Moved+other != all || firstMoved[0].ID < all/2 {
			p.Errorf("moved %d after the other's %d, from ID %d on", report.Moved, other, firstMoved[0].ID)
		}
		p.ok(s.RetireBelow(p.ctx, 3))
		p.holds(s, want)
	})
}

func TestSweepFollowsALaterActivation(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a": "1"})
		p.ok(s.ActivateVersion(p.ctx, 3))
		report := p.sweepInterruptedBy(func() { p.ok(s.ActivateVersion(p.ctx, 4)) })
		// A second move would mean that the first went to version 3, which may have leaked.
		if report.Moved != 1 || report.KeyVersion != 4 || report.Fingerprint != fingerprint(0) {
			p.Errorf("report %+v", report)
		}
		if r := p.record("a"); r.Version != 4 || must(s.Status(p.ctx)).Unfinished() != "" {
			p.Errorf("left under version %d", r.Version)
		}
	})
}

func TestOneOfTwoRacingReplacementsFails(t *testing.T) {
	conform(t, func(p place) {
		s := p.create(values{"a": "1"})
		racing := backend.Wrap(&hooked{backend.Unwrap(p.connect()), func() { p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(1))) }})
		loser := must(credstore.Open(p.ctx, racing, credstore.Phrases(phrase(0), phrase(1))))
		p.is(loser.ReplacePhrase(p.ctx, fingerprint(0), phrase(2)), credstore.ErrKeyChange)
		p.ok(loser.ReplacePhrase(p.ctx, fingerprint(0), phrase(1)))

		racing = backend.Wrap(&hooked{backend.Unwrap(p.connect()), func() { p.ok(s.ReplacePhrase(p.ctx, fingerprint(1), phrase(3))) }})
		lacksTheWinner := must(credstore.Open(p.ctx, racing, credstore.Phrases(phrase(1))))
		p.is(lacksTheWinner.ReplacePhrase(p.ctx, fingerprint(1), phrase(2)), credstore.ErrKeyChange)
		if state := must(s.State(p.ctx)); len(state.Phrases) != 3 || state.Fingerprint() != fingerprint(3) {
			p.Errorf("state %+v", state)
		}
	})
}

func TestOldHandleNeverWritesUnderTheOldKey(t *testing.T) {
	conform(t, func(p place) {
		old, s := p.create(nil), p.open(phrase(0))
		p.ok(s.ActivateVersion(p.ctx, 3))
		p.ok(old.Set(p.ctx, "a", nil))
		p.ok(s.RetireBelow(p.ctx, 3))
		p.ok(old.Set(p.ctx, "b", nil))

		p.ok(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)))
		p.is(old.Set(p.ctx, "c", nil), credstore.ErrWrongPhrase)
		p.ok(old.AddPhrase(phrase(3)))
		p.ok(old.Set(p.ctx, "c", nil))
		want := []credstore.KeyCount{{Fingerprint: fingerprint(0), KeyVersion: 3, Records: 2}, {Fingerprint: fingerprint(3), KeyVersion: 3, Records: 1}}
		if got := must(s.Status(p.ctx)); !slices.Equal(got.Keys, want) || got.Stale != 2 || got.Unfinished() != credstore.NewPhrase {
			p.Errorf("status %+v", got)
		}
	})
}

func TestManyOldKeysThenRetirement(t *testing.T) {
	conform(t, func(p place) {
		s, want := p.create(nil), values{}
		for i := range 4 {
			p.ok(s.ActivatePhrase(p.ctx, phrase(i)))
			p.ok(s.ActivateVersion(p.ctx, uint32(3+5*i)))
			want[fmt.Sprint(i)] = "value"
			p.ok(s.Set(p.ctx, fmt.Sprint(i), []byte("value")))
		}
		p.holds(s, want)
		p.is(s.ActivateVersion(p.ctx, 1), vaultsvc.ErrInvalidPath)
		for _, err := range []error{
			s.ActivateVersion(p.ctx, 17), s.ActivatePhrase(p.ctx, phrase(0)), s.RetireBelow(p.ctx, 4), s.RetireBelow(p.ctx, 19),
			s.RetirePhrase(p.ctx, fingerprint(0)), s.RetirePhrase(p.ctx, fingerprint(3)), s.RetirePhrase(p.ctx, "unknown"),
		} {
			p.is(err, credstore.ErrKeyChange)
		}

		report, err := p.open(phrase(3), phrase(1)).Sweep(p.ctx, nil)
		p.is(err, credstore.ErrIncomplete)
		if p.is(err, credstore.ErrWrongPhrase); report.Moved != 1 || report.Remaining != 2 {
			p.Errorf("with two phrases missing: %+v", report)
		}
		must(s.Sweep(p.ctx, nil))
		newest := p.open(phrase(3))
		for i := range 3 {
			p.ok(newest.RetirePhrase(p.ctx, fingerprint(i)))
		}
		p.ok(newest.RetireBelow(p.ctx, 18))
		p.holds(newest, want)
	})
}

func TestInterruptedSweepResumes(t *testing.T) {
	conform(t, func(p place) {
		want := numbered(300)
		s := p.create(want)
		p.ok(s.ActivateVersion(p.ctx, 3))
		ctx, cancel := context.WithCancel(p.ctx)
		defer cancel()
		p.is(failure(s.Sweep(ctx, func(int, int) { cancel() })), context.Canceled)
		status := must(s.Status(p.ctx))
		if status.Stale == 0 || status.Stale == len(want) || status.Unfinished() != credstore.NewVersion {
			p.Errorf("status %+v", status)
		}
		var last [2]int
		if must(s.Sweep(p.ctx, func(done, total int) { last = [2]int{done, total} })); last != [2]int{status.Stale, status.Stale} {
			p.Errorf("progress ended at %v", last)
		}
		p.holds(s, want)
	})
}

func TestReadersWritersAndSweepersThroughRotations(t *testing.T) {
	lengthy(t)
	conform(t, func(p place) {
		want := numbered(500)
		s := p.create(want)
		stop, written := make(chan struct{}), make([]values, 3)
		var nodes sync.WaitGroup
		for n := range written {
			node := p.open(phrase(0), phrase(3))
			written[n] = values{}
			nodes.Go(func() {
				for i := 0; ; i++ {
					name, value := fmt.Sprintf("name%05d", i%100*3+n), fmt.Sprint("write", i)
					p.is(node.Set(p.ctx, name, []byte(value)), nil)
					written[n][name] = value
					if got, err := node.Get(p.ctx, name); err != nil || !got.Equal(secret.Take([]byte(value))) {
						p.Errorf("%s reads back wrong: %v", name, err)
					}
					p.is(failure(node.GetAll(p.ctx, "name004", nil)), nil)
					select {
					case <-stop:
						return
					default:
					}
				}
			})
		}
		sweepTwice := func() {
			var sweepers sync.WaitGroup
			for range 2 {
				sweepers.Go(func() { p.is(failure(p.open(phrase(0), phrase(3)).Sweep(p.ctx, nil)), nil) })
			}
			sweepers.Wait()
		}
		for version := uint32(3); version < 6; version++ {
			p.is(s.ActivateVersion(p.ctx, version), nil)
			sweepTwice()
			p.is(s.RetireBelow(p.ctx, version), nil)
		}
		p.is(s.ReplacePhrase(p.ctx, fingerprint(0), phrase(3)), nil)
		sweepTwice()
		p.is(s.RetirePhrase(p.ctx, fingerprint(0)), nil)
		close(stop)
		nodes.Wait()
		for _, w := range written {
			maps.Copy(want, w)
		}
		p.holds(p.open(phrase(3)), want)
	})
}
