package keycache

import "testing"

type nothing struct{}

func (nothing) Wipe() {}

func TestOnlyAKeyThatIsUsedOverAndOverSkipsTheLock(t *testing.T) {
	var c Cache[int, nothing]
	c.Put(1, nothing{})
	c.Put(2, nothing{})
	for i := range 10 * hotStreak {
		if c.Get(1 + i%2); c.hot.Load() != nil {
			t.Fatal("keys that take turns cost an allocation")
		}
	}
	for range hotStreak {
		c.Get(1)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.hot.Load() == nil {
		t.Fatal("no entry is hot")
	}
	if _, ok := c.Get(1); !ok { // it would hang on the lock
		t.Error("a miss")
	}
}
