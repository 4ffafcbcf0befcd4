package vaultsvc

import (
	"sync"
	"sync/atomic"
)

// A stripedLock is a sync.RWMutex whose readers do not slow each other. Those of
// a plain one all write to one counter, which takes longer than decrypting. Here a
// reader takes its processor's stripe, and a writer takes them all.
type stripedLock [32]struct {
	_ [cacheLine]byte
	sync.RWMutex
}

const cacheLine = 64

var (
	lastStripe atomic.Uint32
	// A pool has a place for each processor, so each keeps finding the same number.
	stripeNumbers = sync.Pool{New: func() any { return new(lastStripe.Add(1)) }}
)

// RLock returns the lock to RUnlock.
func (l *stripedLock) RLock() *sync.RWMutex {
	number := stripeNumbers.Get().(*uint32)
	stripe := &l[*number%uint32(len(l))].RWMutex
	stripeNumbers.Put(number)
	stripe.RLock()
	return stripe
}

func (l *stripedLock) Lock() {
	for i := range l {
		l[i].Lock()
	}
}

func (l *stripedLock) Unlock() {
	for i := range l {
		l[i].Unlock()
	}
}
