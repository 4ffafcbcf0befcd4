package auditlog_test

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// A chain is a log's rows, in order.
type chain []auditlog.Row

func chainOf(bodies ...string) (c chain) {
	var hash []byte
	for i, body := range bodies {
		sum := sha256.Sum256(slices.Concat(hash, []byte(body)))
		hash = sum[:]
		c = append(c, auditlog.Row{Seq: int64(i + 1), Body: []byte(body), Hash: hash})
	}
	return c
}

func (c chain) Audit(after int64) ([]auditlog.Row, error) {
	return slices.DeleteFunc(slices.Clone(c), func(r auditlog.Row) bool { return r.Seq <= after }), nil
}

func (c chain) Entries(seqs []int64) ([]auditlog.Row, error) {
	return slices.DeleteFunc(slices.Clone(c), func(r auditlog.Row) bool { return !slices.Contains(seqs, r.Seq) }), nil
}

// walkBothWays returns how many entries the forward walk visits, and what each walk finds wrong.
func (c chain) walkBothWays(ctx context.Context, head auditlog.Head) (visited int, breaks []error, errForth, errBack error) {
	breaks, errForth = auditlog.Walk(ctx, c, auditlog.Head{}, head, func(auditlog.Entry) error {
		visited++
		return nil
	})
	errBack = auditlog.WalkBack(ctx, c, head, func(auditlog.Entry, auditlog.Head) (bool, error) { return true, nil })
	return visited, breaks, errForth, errBack
}

func TestAChainIsSoundOnlyIfItLeadsToTheHead(t *testing.T) {
	sound, unreadable := chainOf("{}", "{}"), chainOf("{}", "not JSON")
	for name, c := range map[string]struct {
		rows chain
		head auditlog.Head
		want string // the entries visited, the breaks, and whether walking back fails
	}{
		"sound":                {sound, sound[1].Head(), "2 0 false"},
		"rewritten whole":      {chainOf("{ }", "{}"), sound[1].Head(), "2 1 true"},
		"unreadable":           {unreadable, unreadable[1].Head(), "1 1 true"},
		"a row before the log": {append(chain{{Seq: 0, Body: []byte("{}")}}, sound...), sound[1].Head(), "2 1 false"},
	} {
		visited, breaks, err, errBack := c.rows.walkBothWays(t.Context(), c.head)
		if got := fmt.Sprint(visited, len(breaks), errBack != nil); err != nil || got != c.want {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}

	renumbered := sound[1]
	renumbered.Seq++
	if sound[0].Head().Precedes(renumbered) || renumbered.Head().Equal(sound[1].Head()) {
		t.Error("an entry's number does not count")
	}

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, _, err, errBack := sound.walkBothWays(cancelled, sound[1].Head()); !errors.Is(err, context.Canceled) || !errors.Is(errBack, context.Canceled) {
		t.Errorf("after a cancellation: %v, %v", err, errBack)
	}
}
