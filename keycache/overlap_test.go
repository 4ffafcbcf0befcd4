package keycache_test

import (
	"slices"
	"testing"

	"github.com/alknet/vault/keycache"
)

// These are ways to hold a slice. Its elements are wider than a byte, so that a
// length cannot be mistaken for a size.
type (
	words   []uint32
	wrapped struct {
		size  int
		spare words
		_     func()
		inner [1]keycache.Wiper
	}
	salted struct{ key, salt words }
)

func (w words) Wipe()   { clear(w) }
func (w wrapped) Wipe() { w.inner[0].Wipe() }
func (s salted) Wipe()  { clear(s.key) }

var holders = map[string]func(words) keycache.Wiper{
	"bare":   func(w words) keycache.Wiper { return w },
	"nested": func(w words) keycache.Wiper { return wrapped{size: len(w), inner: [1]keycache.Wiper{w}} },
}

// putInTurn puts pieces of one array under one key, and then removes the key.
func putInTurn(t *testing.T, hold func(words) keycache.Wiper, cuts ...[2]int) {
	t.Helper()
	var c keycache.Cache[int, keycache.Wiper]
	array := make(words, 4)
	for _, cut := range cuts {
		piece := array[cut[0]:cut[1]]
		for i := range piece {
			piece[i] = 1
		}
		if c.Put(0, hold(piece)); slices.Contains(piece, 0) {
			t.Errorf("%v: the cache holds %v as %v", cuts, cut, piece)
		}
	}
	if c.Remove(0); slices.Contains(array, 1) {
		t.Errorf("%v: %v is left", cuts, array)
	}

	// The cache has let go of the array, so its owner may use it again.
	array[0] = 1
	c.Put(0, hold(words{1}))
	if c.Clear(); array[0] != 1 {
		t.Errorf("%v: the array was wiped after it had left", cuts)
	}
}

func TestPiecesOfOneArrayAreAllWipedAndNoneTooSoon(t *testing.T) {
	cuts := [][2]int{{0, 4}, {0, 2}, {2, 4}, {1, 3}, {3, 4}, {0, 0}}
	for name, hold := range holders {
		t.Run(name, func(t *testing.T) {
			for _, first := range cuts {
				for _, second := range cuts {
					for _, third := range cuts {
						putInTurn(t, hold, first, second, third)
					}
				}
			}
		})
	}
}

func TestAValueThatCanBeWipedAtOnceIs(t *testing.T) {
	var c keycache.Cache[int, keycache.Wiper]
	array, salt := words{1, 1}, words{1}
	c.Put(0, array[:1])
	if c.Put(0, array[1:]); array[0] != 0 {
		t.Error("the neighbour of the new value was not wiped")
	}

	old := salted{words{1}, salt}
	c.Put(0, old)
	if c.Put(0, salted{words{1}, salt}); old.key[0] != 0 {
		t.Error("a key that only shares its salt with the new one was not wiped")
	}

	key := new(counter)
	c.Put(0, wrapped{spare: salt, inner: [1]keycache.Wiper{key}})
	if c.Put(0, wrapped{spare: salt, inner: [1]keycache.Wiper{new(counter)}}); key.wipes != 1 {
		t.Error("a handle that only shares its salt with the new one was not wiped")
	}
}

// A slot is a handle that names its key by a number.
type slot struct {
	keys   *[2]counter
	number int
}

func (s slot) Wipe() { s.keys[s.number].Wipe() }

func TestHandlesThatDifferOnlyInANumberAreDifferentValues(t *testing.T) {
	var c keycache.Cache[int, slot]
	var keys [2]counter
	c.Put(0, slot{&keys, 0})
	if c.Put(0, slot{&keys, 1}); keys != [2]counter{{wipes: 1}, {}} {
		t.Errorf("got %+v", keys)
	}
}

// An optional holds a key, or nothing.
type optional struct{ key keycache.Wiper }

func (o optional) Wipe() {
	if o.key != nil {
		o.key.Wipe()
	}
}

func TestAValueIsWipedWhenAnEmptyOneReplacesIt(t *testing.T) {
	var c keycache.Cache[int, optional]
	key := new(counter)
	for _, value := range []optional{{}, {key}, {}} {
		c.Put(0, value)
	}
	if key.wipes != 1 {
		t.Errorf("wiped %d times", key.wipes)
	}
}
