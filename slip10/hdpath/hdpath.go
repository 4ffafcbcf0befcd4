// Package hdpath parses and prints derivation paths such as m/44'/60'/0'/0/0.
package hdpath

import (
	"cmp"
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
	// The canonical spelling, or empty for m. Being text, it is readable even in an
	// unexported field, of which fmt calls no method.
	text string
}

// Parse reads "m" followed by any number of "/index" parts. An index is a
// decimal number below 2^31, followed by ', h or H if it is hardened.
func Parse(text string) (Path, error) {
	if text == "m" {
		return Path{}, nil
	}
	if !strings.HasPrefix(text, "m/") {
		return Path{}, fmt.Errorf("%w: it must start with m/", ErrInvalid)
	}
	canonical := append(make([]byte, 0, 64), 'm')
	for rest, level := text[1:], 1; rest != ""; level++ {
		if level > MaxDepth {
			return Path{}, errTooDeep
		}
		var index uint32
		var ok bool
		if index, rest, ok = cutLevel(rest); !ok {
			return Path{}, fmt.Errorf("%w: level %d must be a number from 0 to %d, with at most one ' or h after it",
				ErrInvalid, level, Hardened-1)
		}
		canonical = appendLevel(canonical, index)
	}
	return Path{string(canonical)}, nil
}

// MustParse is [Parse] for a constant. It panics if text is no path.
func MustParse(text string) Path {
	path, err := Parse(text)
	if err != nil {
		panic(err)
	}
	return path
}

// cutLevel reads the index after the slash that text starts with.
func cutLevel(text string) (index uint32, rest string, ok bool) {
	var number uint64
	for rest = text[1:]; rest != "" && '0' <= rest[0] && rest[0] <= '9'; rest = rest[1:] {
		number = 10*number + uint64(rest[0]-'0')
		if ok = number < uint64(Hardened); !ok {
			break
		}
	}
	index = uint32(number)
	if rest != "" && (rest[0] == '\'' || rest[0] == 'h' || rest[0] == 'H') {
		index, rest = index|Hardened, rest[1:]
	}
	return index, rest, ok && (rest == "" || rest[0] == '/')
}

func appendLevel(b []byte, index uint32) []byte {
	b = strconv.AppendUint(append(b, '/'), uint64(index&^Hardened), 10)
	if index >= Hardened {
		b = append(b, '\'')
	}
	return b
}

// Append returns the path that goes on from p by the given indices.
func (p Path) Append(indices ...uint32) (Path, error) {
	if p.Depth()+len(indices) > MaxDepth {
		return Path{}, errTooDeep
	}
	if len(indices) == 0 {
		return p, nil
	}
	b := append(make([]byte, 0, 64), p.String()...)
	for _, index := range indices {
		b = appendLevel(b, index)
	}
	return Path{string(b)}, nil
}

// Depth returns the number of indices.
func (p Path) Depth() int { return strings.Count(p.text, "/") }

// Index returns the index at position i, counted from 0, with its [Hardened]
// bit. It panics unless i is below Depth.
func (p Path) Index(i int) uint32 {
	if i < 0 || i >= p.Depth() {
		panic("hdpath: the path has no index at that position")
	}
	index, rest, _ := cutLevel(p.text[1:])
	for range i {
		index, rest, _ = cutLevel(rest)
	}
	return index
}

// String returns the canonical spelling, which marks hardened indices with '.
func (p Path) String() string { return cmp.Or(p.text, "m") }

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
