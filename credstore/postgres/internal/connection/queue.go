package connection

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/alknet/vault/credstore/internal/wait"
)

var (
	errOwnWrite     = errors.New("a write cannot be made from inside another write's callback")
	errNoConnection = errors.New("every connection is held by a call whose callback has not returned: raise pool_max_conns, or use the store only after the callback")
)

// A queue lets only a few of a pool's calls run at a time. A call that has a place may
// be inside a callback, and that callback may be waiting for a call that has no place
// yet. Neither would ever finish. So a call stops waiting for a place once those that
// have one have not used the server for some time.
type queue struct {
	places chan struct{}
	what   string // what a call is waiting for, as messages put it
	advice error  // what a call is told when it gives up

	running, finished atomic.Int64 // count the requests of the calls that have a place
}

func newQueue(places int, what string, advice error) *queue {
	return &queue{places: make(chan struct{}, places), what: what, advice: advice}
}

// enter waits for a place.
func (q *queue) enter(ctx context.Context) error {
	limits := wait.LimitsOf(ctx)
	w := wait.For(ctx, q.what, limits.Stuck)
	for {
		finished := q.finished.Load()
		select {
		case q.places <- struct{}{}:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(limits.Notice):
		}
		if q.running.Load() > 0 || q.finished.Load() != finished {
			w.Alive()
		}
		if w.Over() {
			return fmt.Errorf("gave up after %v of waiting for %s: %w", w.Elapsed(), q.what, q.advice)
		}
	}
}

func (q *queue) leave() { <-q.places }

// busy records that a call which has a place has begun a request to the server. Call
// done when the request has ended.
func (q *queue) busy() (done func()) {
	q.running.Add(1)
	return func() {
		q.finished.Add(1)
		q.running.Add(-1)
	}
}
