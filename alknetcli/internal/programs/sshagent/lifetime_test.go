package sshagent

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestLifetimeEndsByEitherClock(t *testing.T) {
	for jump, want := range map[time.Duration]time.Duration{
		0:              8 * time.Hour,
		7 * time.Hour:  time.Hour, // a suspend
		-7 * time.Hour: 8 * time.Hour,
	} {
		synctest.Test(t, func(t *testing.T) {
			var offset atomic.Int64
			start := time.Now()
			ctx, cancel := withLifetime(t.Context(), 8*time.Hour, func() time.Time { return time.Now().Add(time.Duration(offset.Load())) })
			defer cancel()
			offset.Store(int64(jump))
			<-ctx.Done()
			if got := time.Since(start); got != want {
				t.Errorf("the wall clock jumped by %v: ended after %v", jump, got)
			}
		})
	}
}
