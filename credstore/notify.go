package credstore

import (
	"context"

	"github.com/alknet/vault/credstore/internal/wait"
)

// Progress is a function that a long call tells how many records it has done, and how
// many there are in all. It runs in the caller's goroutine, and it may be nil. If a
// sweep shares its work with another, done stays below total to the end.
//
// Except in a sweep, it runs inside the call's transaction, so it must not use the
// store. A write would wait for the lock that its own caller holds, and on PostgreSQL
// any call could wait for its caller's connection.
type Progress func(done, total int)

// A meter counts the records that are done, and passes the count to a Progress.
type meter struct {
	progress    Progress
	done, total int
}

func (m *meter) add(n int) {
	m.done += n
	if m.progress != nil {
		m.progress(m.done, max(m.done, m.total))
	}
}

// OnWait returns a context that reports long waits. When a call that uses it has waited
// a few seconds for a server or for another writer, announce gets a message that says
// so. Every such wait ends by itself, and a deadline on the context ends it sooner.
//
// announce is called once for each wait. It may be called from any goroutine, but never
// from two at once. It must return promptly, and must not use the store.
func OnWait(ctx context.Context, announce func(message string)) context.Context {
	return wait.WithListener(ctx, announce)
}

type lossKey struct{}

// OnLoss returns a context that reports values which could not be kept.
//
// A write usually keeps the value that it replaces or removes, as an earlier value. It
// cannot if that value is damaged, or if its phrase is missing, and it then goes ahead
// without it. After such a write has been stored, lost gets an error that names one of
// those values, and the cause.
func OnLoss(ctx context.Context, lost func(error)) context.Context {
	return context.WithValue(ctx, lossKey{}, lost)
}

func reportLoss(ctx context.Context, failures []*Failure) {
	if lost, listening := ctx.Value(lossKey{}).(func(error)); listening && len(failures) > 0 {
		lost(summary(failures))
	}
}
