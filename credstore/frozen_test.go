package credstore_test

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
)

// within freezes a connection once a step has carried size bytes.
func within(size int, toServer bool) rule {
	return func(p packet) (fault, int) {
		if p.toServer == toServer && p.offset+len(p.data) > size {
			return freeze, size - p.offset
		}
		return none, 0
	}
}

// beforeSync freezes an INSERT between its last two messages.
func beforeSync(p packet) (fault, int) {
	if bytes.Contains(p.data, []byte("INSERT")) {
		return freeze, len(p.data) - 5
	}
	return none, 0
}

// To the server, a frozen connection is the same as a stopped process.
func TestFrozenWriterLetsOthersGoOn(t *testing.T) {
	slow(t)
	t.Parallel()
	type freezing struct {
		rule      rule
		old, next int  // sizes of the value
		byWaiter  bool // the server's own timeouts do not run
	}
	cases := map[string]freezing{
		"sending":          {rule: within(100<<10, true), next: 300 << 10},
		"sending pieces":   {rule: within(100<<10, true), next: 2 << 20},
		"receiving":        {rule: within(100<<10, false), old: 12 << 20},
		"between messages": {rule: beforeSync, byWaiter: true},
		"committing":       {rule: atCommit(freeze)},
	}
	g := newCrowd(t)
	defer g.wg.Wait()
	for via, newPlace := range servers {
		for name, c := range cases {
			g.run(via+"/"+name, func(t *testing.T) { freezeWriter(newPlace(t), c.rule, c.old, c.next, c.byWaiter) })
		}
	}
	for step := 3; step <= 16; step++ {
		g.run(fmt.Sprint("step ", step), func(t *testing.T) { freezeWriter(postgresPlace(t), atStep(step, freeze), 0, 0, false) })
	}
}

func freezeWriter(p place, when rule, oldSize, nextSize int, byWaiter bool) {
	old, next := "old"+strings.Repeat("x", oldSize), "next"+strings.Repeat("x", nextSize)
	other := p.create(values{"a": old})
	x := p.proxied()
	s := x.open(phrase(0))
	x.set(when)
	ended := make(chan error, 1)
	go func() {
		// A stopped process notices nothing.
		ended <- s.Set(wait.WithLimits(p.ctx, wait.Limits{Notice: time.Hour, Frozen: brief.Frozen}), "a", []byte(next))
	}()
	select {
	case <-x.struck:
	case err := <-ended:
		p.Fatalf("the writer ended unfrozen: %v", err)
	}

	limits := wait.LimitsOf(p.ctx)
	limits.Notice, limits.Frozen, limits.Longest = 10*brief.Notice, time.Hour, 20*time.Second
	if byWaiter {
		limits.Frozen = brief.Frozen
	}
	p.ok(other.Set(wait.WithLimits(p.ctx, limits), "b", []byte("other")))

	x.thaw()
	err := <-ended
	want := values{"a": old, "b": "other"}
	stored := errors.Is(err, credstore.ErrOutcomeUnknown) && p.contents(other)["a"] == next
	if err == nil || stored {
		want["a"] = next
	}
	p.holds(s, want)
}

func TestOnlyAStoresOwnSessionIsEnded(t *testing.T) {
	slow(t)
	t.Parallel()
	for comment, ended := range map[string]bool{"/* alknet */ ": true, "/* another program */ ": false} {
		p := postgresPlace(t)
		db, holder := p.bare(), must(pgconn.Connect(p.ctx, p.location))
		// It takes the lock, and never sends the message that would end its request.
		pipeline := holder.StartPipeline(p.ctx)
		pipeline.SendQueryParams(comment+"SELECT FROM alknet_state FOR UPDATE", nil, nil, nil, nil)
		pipeline.SendFlushRequest()
		p.ok(pipeline.Flush())
		must(must(pipeline.GetResults()).(*pgconn.ResultReader).Close())

		ctx, _ := p.hurried(brief)
		if err := db.WriteTx(ctx, func(backend.Writer) error { return nil }); ended {
			p.is(err, nil)
		} else {
			p.says(err, "gave up")
		}
		_ = holder.Conn().Close()
	}
}
