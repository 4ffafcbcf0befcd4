package connection

import (
	"context"
	"errors"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
)

// The tests that need a server are in package credstore, which starts one for them all.

// This runs on a simulated clock.
func TestWhenAWaitInAQueueEnds(t *testing.T) {
	for name, c := range map[string]struct {
		holder func(context.Context, *queue)
		want   time.Duration
		err    error
	}{
		"idle holder":  {func(context.Context, *queue) {}, 2 * time.Minute, errOwnWrite},
		"long request": {func(_ context.Context, q *queue) { q.busy() }, 15 * time.Minute, errOwnWrite},
		"short requests": {func(ctx context.Context, q *queue) {
			for ; ctx.Err() == nil; time.Sleep(time.Minute) {
				q.busy()()
			}
		}, 15 * time.Minute, errOwnWrite},
		"holder leaves": {func(_ context.Context, q *queue) {
			time.Sleep(time.Second)
			q.leave()
		}, time.Second, nil},
	} {
		synctest.Test(t, func(t *testing.T) {
			q, began := newQueue(1, "a place", errOwnWrite), time.Now()
			ctx, cancel := context.WithCancel(t.Context())
			if err := q.enter(ctx); err != nil {
				t.Fatal(err)
			}
			var holder sync.WaitGroup
			holder.Go(func() { c.holder(ctx, q) })
			err := q.enter(ctx)
			if waited := time.Since(began); waited != c.want || !errors.Is(err, c.err) {
				t.Errorf("%s: got %v after %v, want %v after %v", name, err, waited, c.err, c.want)
			}
			cancel()
			if err := q.enter(ctx); !errors.Is(err, context.Canceled) {
				t.Errorf("%s: a cancelled call got %v", name, err)
			}
			holder.Wait()
		})
	}
}

func TestWhichAnswersProveThatACommitStoredNothing(t *testing.T) {
	for name, c := range map[string]struct {
		severity, code string
		want           bool
	}{
		"a deferred constraint":       {"ERROR", "23505", true},
		"the idle timeout":            {"FATAL", "25P03", true},
		"an administrator's shutdown": {"FATAL", "57P01", false},
		"a pooler's lost server":      {"ERROR", "08P01", false},
		"no answer":                   {"", "", false},
	} {
		if got := refusedCommit(pgconn.PgError{SeverityUnlocalized: c.severity, Code: c.code}); got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestConnectingAlwaysHasALimit(t *testing.T) {
	for setting, want := range map[string]time.Duration{"connect_timeout=0": 10 * time.Second, "connect_timeout=7": 7 * time.Second} {
		config, err := pgxpool.ParseConfig("host=127.0.0.1 " + setting)
		if err != nil {
			t.Fatal(err)
		}
		p, err := NewPool(config, new(net.Dialer)) // which does not connect yet
		if err != nil {
			t.Fatal(err)
		}
		got := p.conns.Config()
		if err := p.Close(); err != nil || got.ConnConfig.ConnectTimeout != want || got.PingTimeout != 3*time.Second {
			t.Errorf("%s: the limits are %v and %v; %v", setting, got.ConnConfig.ConnectTimeout, got.PingTimeout, err)
		}
	}
}

func TestAParameterOfAnUnknownTypeIsRefused(t *testing.T) {
	if _, err := encode(pgtype.NewMap(), []any{struct{}{}}); err == nil {
		t.Error("it was encoded")
	}
}
