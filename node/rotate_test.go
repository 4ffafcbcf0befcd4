package node_test

import (
	"context"
	"os"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

func TestADryRunReportsWhatARotationThenDoes(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.set("A", "1")
	m.set("A", "2")
	m.set("B", "3")
	for _, c := range []struct {
		asked, want    uint32
		moved, earlier int
	}{{0, 3, 2, 1}, {3, 3, 0, 0}, {7, 7, 2, 1}} {
		for _, dryRun := range []bool{true, false} {
			before := m.state().KeyVersion
			got := must(m.open().Rotate(ctx, node.RotateOptions{Version: c.asked, DryRun: dryRun}))
			if got.KeyVersion != c.want || got.Moved != c.moved || got.EarlierMoved != c.earlier || got.Fingerprint != first.fingerprint {
				t.Errorf("%+v, dry run %v: got %+v", c, dryRun, got)
			}
			equal(m, m.state().KeyVersion, map[bool]uint32{true: before, false: c.want}[dryRun])
		}
	}
	m.fails(errorOf(m.open().Rotate(ctx, node.RotateOptions{Version: 6, DryRun: true})), credstore.ErrKeyChange)
}

func TestASweepThatMeetsDamageDoesNotPromiseThatNothingIsLost(t *testing.T) {
	m := newMachine(t)
	m.set("A", "1")
	m.damage()
	_, err := m.open().Rotate(t.Context(), node.RotateOptions{Version: 5})
	m.fails(err, credstore.ErrIncomplete)
	m.failsWithout(err, "nothing is lost")
}

func TestNoKeyChangesWhileASweepWouldLackAPhrase(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.set("A", "1")
	must(m.plan(node.RekeyOptions{Generate: second.generate}).Activate(ctx, shown))
	must(0, os.Remove(m.savedFile(first)))
	m.fails(errorOf(m.open().Rotate(ctx, node.RotateOptions{Version: 3})), node.ErrWrongSecret, first.fingerprint)
	m.fails(errorOf(m.open().PlanRekey(ctx, node.RekeyOptions{Fresh: true})), node.ErrWrongSecret, first.fingerprint)
	equal(m, m.state().KeyVersion, 2)
}

func TestARotationThatFinishesARekeySaysWhereThePhraseIs(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	m.set("A", "1")
	must(m.plan(node.RekeyOptions{Generate: second.generate}).Activate(ctx, shown))

	stopped, stop := context.WithCancel(ctx)
	defer stop()
	_, err := m.open().Rotate(stopped, node.RotateOptions{Progress: func(int, int) { stop() }})
	m.fails(err, context.Canceled, "nothing is lost")
	m.warned()

	must(m.open().Rotate(ctx, node.RotateOptions{}))
	m.warned("alknet phrase show")
	equal(m, m.plan(node.RekeyOptions{}).Plan().Step, node.RekeyStart)
}
