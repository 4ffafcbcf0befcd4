package redact

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"
	"sort"
)

const (
	wordSize = 8 // what mayBegin reads
	// compared is how much of a value is compared before its matcher takes over. It
	// is so little that no stream can make that slow.
	compared = 32
)

// An index finds the values that may begin at a place, among any number of them.
type index struct {
	sorted []matcher
	starts []uint64 // a bit for the hash of each value's first MinLength bytes
	shift  int
}

func newIndex(values [][]byte) *index {
	values = slices.DeleteFunc(slices.Clone(values), func(value []byte) bool { return len(value) < MinLength })
	slices.SortFunc(values, bytes.Compare)
	values = slices.CompactFunc(values, bytes.Equal)
	// At 256 bits a value, few places are looked up in vain.
	size := min(bits.Len(uint(len(values)))+8, 28)
	x := &index{sorted: make([]matcher, len(values)), starts: make([]uint64, 1<<size/64), shift: 64 - size}
	for i, value := range values {
		x.sorted[i].value = value
		var start [wordSize]byte
		copy(start[:], value)
		hash := x.hash(start[:])
		x.starts[hash/64] |= 1 << (hash % 64)
		clear(start[:])
	}
	return x
}

func (x *index) hash(text []byte) uint64 {
	start := binary.LittleEndian.Uint64(text) << (8 * (wordSize - MinLength))
	return start * 0x9e3779b97f4a7c15 >> (x.shift & 63)
}

// skip returns the first place from i at which a value may begin.
func (x *index) skip(text []byte, i int) int {
	for ; i+wordSize <= len(text); i++ {
		if hash := x.hash(text[i:]); x.starts[hash/64]&(1<<(hash%64)) != 0 {
			break
		}
	}
	return i
}

// each visits the values that agree with the start of text, as far as both go.
func (x *index) each(text []byte, visit func(*matcher)) {
	const few = 4
	text = text[:min(len(text), compared)]
	left := x.sorted
	for depth := 0; depth < len(text) && len(left) > few; depth++ {
		if len(left[0].value) == depth {
			visit(&left[0])
			left = left[1:]
		}
		left = withByte(left, depth, text[depth])
	}
	for i := range left {
		n := min(len(text), len(left[i].value))
		if bytes.Equal(text[:n], left[i].value[:n]) {
			visit(&left[i])
		}
	}
}

// withByte narrows sorted values that are alike up to a place to those that have c there.
func withByte(sorted []matcher, place int, c byte) []matcher {
	if sorted[0].value[place] == c && sorted[len(sorted)-1].value[place] == c {
		return sorted
	}
	sorted = sorted[sort.Search(len(sorted), func(i int) bool { return sorted[i].value[place] >= c }):]
	return sorted[:sort.Search(len(sorted), func(i int) bool { return sorted[i].value[place] > c })]
}
