// Package hdpath parses and prints derivation paths such as m/44'/60'/0'/0/0.
package hdpath

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	// Hardened is the bit that marks a hardened index.
	Hardened uint32 = 1 << 31
	// MaxDepth is the most indices that a path may have.
	MaxDepth = 255
)

// ErrInvalid is wrapped by every error about a path. Such an error does not
// quote the text, which could be a secret pasted in the wrong place.
var ErrInvalid = errors.New("invalid derivation path")

var errTooDeep = fmt.Errorf("%w: it is more than %d levels deep", ErrInvalid, MaxDepth)

// Path is an immutable list of indices. Two spellings of a path compare equal
// with ==. The zero value is m, the master key.
type Path struct {
	indices string // four big-endian bytes each
}

// Parse reads "m" followed by any number of "/index" parts. An index is a
// decimal number below 2^31, followed by ', h or H if it is hardened.
func Parse(text string) (Path, error) {
	if text == "m" {
		return Path{}, nil
	}
	rest, ok := strings.CutPrefix(text, "m/")
	if !ok {
		return Path{}, fmt.Errorf("%w: it must start with m/", ErrInvalid)
	}
	indices := make([]uint32, 0, 8)
	for part := range strings.SplitSeq(rest, "/") {
		if len(indices) == MaxDepth {
			return Path{}, errTooDeep
		}
		var mark uint32
		if last := len(part) - 1; last >= 0 && strings.IndexByte("'hH", part[last]) >= 0 {
			part, mark = part[:last], Hardened
		}
		index, err := strconv.ParseUint(part, 10, 31)
		if err != nil {
			return Path{}, fmt.Errorf("%w: level %d must be a number from 0 to %d, with at most one ' or h after it",
				ErrInvalid, len(indices)+1, Hardened-1)
		}
		indices = append(indices, uint32(index)|mark)
	}
	return Path{}.Append(indices...)
}

// Append returns the path that goes on from p by the given indices.
func (p Path) Append(indices ...uint32) (Path, error) {
	if p.Depth()+len(indices) > MaxDepth {
		return Path{}, errTooDeep
	}
	b := append(make([]byte, 0, 64), p.indices...)
	for _, index := range indices {
		b = binary.BigEndian.AppendUint32(b, index)
	}
	return Path{string(b)}, nil
}

// Depth returns the number of indices.
func (p Path) Depth() int { return len(p.indices) / 4 }

// Index returns the index at position i, counted from 0, with its [Hardened]
// bit. It panics unless i is below Depth.
func (p Path) Index(i int) uint32 {
	return binary.BigEndian.Uint32([]byte(p.indices[4*i : 4*i+4]))
}

// String returns the canonical spelling, which marks hardened indices with '.
func (p Path) String() string {
	b := append(make([]byte, 0, 64), 'm')
	for i := range p.Depth() {
		index := p.Index(i)
		b = strconv.AppendUint(append(b, '/'), uint64(index&^Hardened), 10)
		if index >= Hardened {
			b = append(b, '\'')
		}
	}
	return string(b)
}

// MarshalText returns the canonical spelling.
func (p Path) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText sets p as [Parse] reads text.
func (p *Path) UnmarshalText(text []byte) error {
	parsed, err := Parse(string(text))
	if err == nil {
		*p = parsed
	}
	return err
}
