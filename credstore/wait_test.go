package credstore_test

import (
	"bytes"
	"context"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/wait"
	"github.com/alknet/vault/credstore/postgres"
)

// brief are limits that a test can outlast, and that a busy machine can keep.
var brief = wait.Limits{
	Notice:  60 * time.Millisecond,
	Frozen:  2 * time.Second,
	Silent:  10 * time.Second,
	Stuck:   2 * time.Second,
	Longest: time.Minute,
}

// outlast is longer than Frozen and Stuck.
const outlast = 2500 * time.Millisecond

// hurried returns a context with these limits, and a check of what it was told.
func (p place) hurried(limits wait.Limits) (ctx context.Context, announced func(words string)) {
	var messages strings.Builder
	ctx = credstore.OnWait(wait.WithLimits(p.ctx, limits), func(message string) { messages.WriteString(message + "\n") })
	return ctx, func(words string) {
		p.Helper()
		if !strings.Contains(messages.String(), words) {
			p.Errorf("announced %q, want %q", messages.String(), words)
		}
	}
}

// hold keeps the write lock, as another process would, until release is called.
func (p place) hold(ctx context.Context) (release func()) {
	db := backend.Unwrap(p.connect())
	held, released, ended := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() {
		ended <- db.WriteTx(ctx, func(backend.Writer) error {
			close(held)
			<-released
			return nil
		})
	}()
	<-held
	return func() {
		close(released)
		p.is(<-ended, nil)
	}
}

func TestWaitBehindALiveWriter(t *testing.T) {
	slow(t)
	t.Parallel()
	conform(t, func(p place) {
		s := p.create(nil)
		holder, _ := p.hurried(brief)
		release := p.hold(holder)

		limits := brief
		limits.Longest = 3 * brief.Notice
		ctx, _ := p.hurried(limits)
		p.says(s.Set(ctx, "impatient", nil), "gave up")

		var wg sync.WaitGroup
		wg.Go(func() {
			time.Sleep(outlast)
			release()
		})
		ctx, announced := p.hurried(brief)
		p.is(s.Set(ctx, "a", []byte("1")), nil)
		wg.Wait()
		announced("waiting for another")
		p.holds(s, values{"a": "1"})
	})
}

func TestWaitBehindAStuckWriterEnds(t *testing.T) {
	t.Parallel()
	conform(t, func(p place) {
		s := p.create(nil)
		// It has no heartbeat and the server bears it, as with a session of psql.
		release := p.hold(wait.WithLimits(p.ctx, wait.Limits{Notice: time.Hour, Frozen: time.Hour}))
		limits := brief
		limits.Stuck = 3 * brief.Notice
		ctx, announced := p.hurried(limits)
		ctx, cancel := context.WithTimeout(ctx, brief.Longest/2)
		defer cancel()
		p.says(s.Set(ctx, "a", nil), "gave up")
		announced("waiting for another")
		// On a server, all tests share the creators' lock, and its other holders are signs of life.
		if !postgres.IsLocation(p.location) {
			p.says(backend.Unwrap(p.connect()).Create(ctx, func(backend.Writer, bool) error { return nil }), "gave up")
		}
		release()
		p.holds(s, values{})
	})
}

func TestWriteInsideAWriteEnds(t *testing.T) {
	slow(t)
	t.Parallel()
	conform(t, func(p place) {
		s := p.create(nil)
		ctx, announced := p.hurried(brief)
		inner, cancel := context.WithTimeout(ctx, brief.Longest/2)
		defer cancel()
		want := values{"a": "1"}
		p.ok(failure(s.Import(ctx, want.credentials(), false, func(int, int) {
			p.says(s.Set(inner, "b", nil), "callback")
		})))
		announced("waiting for")
		p.holds(s, want)
	})
}

func TestQuickCallsAnnounceNothing(t *testing.T) {
	conform(t, func(p place) {
		limits := wait.LimitsOf(p.ctx)
		limits.Notice = time.Minute
		p.ctx = credstore.OnWait(wait.WithLimits(p.ctx, limits), func(message string) { p.Error(message) })
		p.holds(p.create(numbered(3)), numbered(3))
	})
}

type pause struct{}

func (pause) Read([]byte) (int, error) {
	time.Sleep(outlast)
	return 0, io.EOF
}

func TestSlowCallersAreNotCutOff(t *testing.T) {
	slow(t)
	t.Parallel()
	conform(t, func(p place) {
		want := numbered(100)
		target := p.another()
		if strings.Contains(p.location, "search_path") {
			p = p.with("idle_in_transaction_session_timeout=1s")
		}
		s := p.create(want)
		ctx, _ := p.hurried(brief)
		var backup bytes.Buffer
		p.ok(failure(s.Backup(ctx, &backup, func(int, int) { time.Sleep(outlast) })))

		pipe := io.MultiReader(bytes.NewReader(backup.Next(backup.Len()/2)), pause{}, &backup)
		p.ok(failure(credstore.Restore(ctx, target.connect(), pipe, credstore.Phrases(phrase(0)), nil)))
		p.holds(target.open(phrase(0)), want)
	})
}
