package sshagent

import (
	"context"
	"time"
)

// WithLifetime returns a context that ends after lifetime, even if the machine
// spends it suspended, when Go's timers stand still.
func WithLifetime(ctx context.Context, lifetime time.Duration) (context.Context, context.CancelFunc) {
	return withLifetime(ctx, lifetime, func() time.Time { return time.Now().Round(0) })
}

func withLifetime(ctx context.Context, lifetime time.Duration, wallClock func() time.Time) (context.Context, context.CancelFunc) {
	// The timer stays, for a wall clock that is set back.
	ctx, cancel := context.WithTimeout(ctx, lifetime)
	end := wallClock().Add(lifetime)
	go func() {
		defer cancel()
		ticks := time.Tick(time.Second)
		for wallClock().Before(end) {
			select {
			case <-ctx.Done():
				return
			case <-ticks:
			}
		}
	}()
	return ctx, cancel
}
