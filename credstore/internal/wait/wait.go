// Package wait limits how long a call waits for a database, and tells the user when a
// wait is taking long.
package wait

import (
	"context"
	"sync"
	"time"
)

// Limits are the times that govern every wait.
type Limits struct {
	// Notice is how long a wait lasts before the user is told of it. It is also the
	// time between heartbeats, and between checks for a sign of life.
	Notice time.Duration
	// Frozen is how long a server waits for a silent client that holds the writers'
	// lock.
	Frozen time.Duration
	// Silent is how long a client waits for a server that shows no sign of life.
	Silent time.Duration
	// Stuck is how long a client waits for a lock whose holder shows no sign of life.
	Stuck time.Duration
	// Longest is how long any wait may last, even if there are signs of life.
	Longest time.Duration
}

type (
	limitsKey   struct{}
	listenerKey struct{}
)

// WithLimits returns a context whose calls use these limits in place of the usual
// ones.
func WithLimits(ctx context.Context, limits Limits) context.Context {
	return context.WithValue(ctx, limitsKey{}, limits)
}

// LimitsOf returns the limits of calls made with ctx.
func LimitsOf(ctx context.Context) Limits {
	if limits, ok := ctx.Value(limitsKey{}).(Limits); ok {
		return limits
	}
	return Limits{
		Notice:  3 * time.Second,
		Frozen:  20 * time.Second,
		Silent:  30 * time.Second,
		Stuck:   2 * time.Minute,
		Longest: 15 * time.Minute,
	}
}

// WithListener returns a context whose long waits are announced by calling listen. The
// calls never overlap.
func WithListener(ctx context.Context, listen func(message string)) context.Context {
	var mu sync.Mutex
	return context.WithValue(ctx, listenerKey{}, func(message string) {
		mu.Lock()
		defer mu.Unlock()
		if listen != nil {
			listen(message)
		}
	})
}

// Announce tells ctx's listener, if it has one, what is being waited for.
func Announce(ctx context.Context, what string) {
	if listen, ok := ctx.Value(listenerKey{}).(func(string)); ok {
		listen("waiting for " + what)
	}
}

// A Wait tells a loop that polls for something when to give up.
type Wait struct {
	ctx          context.Context
	what         string
	patience     time.Duration
	began, alive time.Time
	announced    bool
}

// For begins a wait for the thing that what describes. The wait is over when there has
// been no sign of life for as long as patience.
func For(ctx context.Context, what string, patience time.Duration) *Wait {
	now := time.Now()
	return &Wait{ctx: ctx, what: what, patience: patience, began: now, alive: now}
}

// Alive records a sign of life.
func (w *Wait) Alive() { w.alive = time.Now() }

// Announce tells the listener of this wait, unless it has been told already.
func (w *Wait) Announce() {
	if !w.announced {
		w.announced = true
		Announce(w.ctx, w.what)
	}
}

// Over reports whether it is time to give up. It also announces the wait once that has
// lasted long enough.
func (w *Wait) Over() bool {
	limits := LimitsOf(w.ctx)
	if time.Since(w.began) >= limits.Notice {
		w.Announce()
	}
	return time.Since(w.alive) >= w.patience || time.Since(w.began) >= limits.Longest
}

// Elapsed returns how long the wait has lasted, rounded for a message.
func (w *Wait) Elapsed() time.Duration { return time.Since(w.began).Round(time.Second) }

// Meanwhile calls tick in the background, at intervals of the limit Notice, until ctx
// ends or stop is called. Calling stop cancels the context of a tick that is running,
// and waits for it to return. No goroutine is started before the first tick, so work
// that ends sooner pays very little.
func Meanwhile(ctx context.Context, tick func(context.Context)) (stop func()) {
	period := LimitsOf(ctx).Notice
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	first := time.AfterFunc(period, func() {
		defer close(done)
		ticker := time.NewTicker(period)
		defer ticker.Stop()
		for ctx.Err() == nil {
			tick(ctx)
			select {
			case <-ctx.Done():
			case <-ticker.C:
			}
		}
	})
	return func() {
		cancel()
		if !first.Stop() {
			<-done
		}
	}
}
