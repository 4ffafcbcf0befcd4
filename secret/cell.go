package secret

import (
	"runtime"
	"sync/atomic"
	"unsafe"
)

// wipedBit is the flag in cell.state. The bits below it count running uses.
const wipedBit = 1 << 31

// A cell is the storage behind a Bytes. It is small because every decryption makes one.
type cell struct {
	state     atomic.Uint32
	finalizer bool
	inline    bool // the cell is the start of an inlineCell
	locked    bool // outer came from lockedAlloc
	size      int
	outer     *byte
}

// An inlineCell holds a key in one allocation. Its cell must not point to the
// bytes, since an object that points to itself is never finalized.
type inlineCell struct {
	cell
	buf [64]byte
}

func cellOf(b []byte) *cell { return &cell{size: len(b), outer: unsafe.SliceData(b)} }

func newCell(n int) *cell {
	if n > len(inlineCell{}.buf) {
		return cellOf(make([]byte, n)).wipedWhenDropped()
	}
	return (&inlineCell{cell: cell{inline: true, size: n}}).wipedWhenDropped()
}

func newLockedCell(n int) *cell {
	b := lockedAlloc(n)
	if b == nil {
		return newCell(n)
	}
	c := cellOf(b)
	c.locked = true
	return c.wipedWhenDropped()
}

// A finalizer, unlike runtime.AddCleanup, can reach the inline bytes.
func (c *cell) wipedWhenDropped() *cell {
	c.finalizer = true
	runtime.SetFinalizer(c, (*cell).wipe)
	return c
}

func (c *cell) bytes() []byte {
	if c.inline {
		return (*inlineCell)(unsafe.Pointer(c)).buf[:c.size:c.size]
	}
	return unsafe.Slice(c.outer, c.size)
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
		lockedFree(c.bytes())
	}
	c.outer = nil
	if c.finalizer {
		runtime.SetFinalizer(c, nil)
	}
}
