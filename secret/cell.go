package secret

import (
	"runtime"
	"sync/atomic"
)

// wipedBit is the flag in cell.state. The bits below it count running uses.
const wipedBit = 1 << 31

// A cell is the storage behind a Bytes.
type cell struct {
	state     atomic.Uint32
	finalizer bool
	locked    bool // outer came from lockedAlloc
	size      int
	outer     []byte
	inline    [64]byte // holds keys, which then cost one allocation
}

func newCell(n int) *cell {
	c := &cell{size: n, finalizer: true}
	if n > len(c.inline) {
		c.outer = make([]byte, n)
	}
	// A finalizer, unlike runtime.AddCleanup, can reach the inline bytes.
	runtime.SetFinalizer(c, (*cell).wipe)
	return c
}

func newLockedCell(n int) *cell {
	c := newCell(n)
	if b := lockedAlloc(n); b != nil {
		c.outer, c.locked = b, true
	}
	return c
}

func (c *cell) bytes() []byte {
	if c.outer != nil {
		return c.outer[:c.size:c.size]
	}
	return c.inline[:c.size:c.size]
}

// acquire holds off zeroing until release, and reports false once c is wiped.
// The pending release also keeps c reachable, and so holds off the finalizer.
func (c *cell) acquire() bool {
	for {
		state := c.state.Load()
		if state&wipedBit != 0 {
			return false
		}
		if c.state.CompareAndSwap(state, state+1) {
			return true
		}
	}
}

func (c *cell) release() {
	if c.state.Add(^uint32(0)) == wipedBit {
		c.destroy()
	}
}

func (c *cell) wipe() {
	if c.state.Or(wipedBit) == 0 {
		c.destroy()
	}
}

// destroy runs once, when c is both wiped and unused.
func (c *cell) destroy() {
	clear(c.bytes())
	if c.locked {
		lockedFree(c.outer)
	}
	c.outer = nil
	if c.finalizer {
		runtime.SetFinalizer(c, nil)
	}
}
