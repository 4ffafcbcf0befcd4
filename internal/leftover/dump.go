package leftover

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
)

// A heap dump is a header and then records, each of which starts with its tag.
// The runtime's heapdump.go defines them.
const (
	header = "go1.7 heap dump\n"

	tagEnd       = 0
	tagObject    = 1
	tagFinalizer = 7
	tagCallers   = 16
	tagSample    = 17

	// A large object with pointers starts with a header of this size. The profiler's
	// sample has the address after the header.
	typeHeaderSize = 8
)

// skipped gives, by tag, the fields of each kind of record that is of no use here. An n is
// a number, a b is bytes with their length before them, and a p is a list of where the
// pointers are.
var skipped = map[uint64]string{
	2: "bn", 3: "nnbn", 4: "nnnnnnnnbnnnn", 5: "nnnbnnnbp", 6: "nnnnbbn", 8: "nn", 9: "nnn",
	10: strings.Repeat("n", 24+256+1), 11: "nnnnn", 12: "nbp", 13: "nbp", 14: "nnnnnnn", 15: "nnnnnn",
}

// A reader reads a dump's fields. If it runs past the end, it sets short and returns
// zeros.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) number() uint64 {
	value, size := binary.Uvarint(r.rest)
	r.short = r.short || size <= 0
	r.rest = r.rest[max(size, 0):]
	return value
}

func (r *reader) bytes() []byte {
	size := min(r.number(), uint64(len(r.rest)))
	b := r.rest[:size]
	r.rest = r.rest[size:]
	return b
}

func (r *reader) skip(fields string) {
	for _, field := range fields {
		switch field {
		case 'n':
			r.number()
		case 'b':
			r.bytes()
		case 'p':
			for r.number() != 0 {
				r.number()
			}
		}
	}
}

func (r *reader) callers() (functions []string) {
	r.skip("n") // the object's size
	for range r.number() {
		functions = append(functions, string(r.bytes()))
		r.skip("bn") // the file and line
	}
	r.skip("nn") // how many were allocated and freed
	return functions
}

// sampledObjects returns the objects in a heap dump whose allocation the profiler
// recorded. It relies on the samples coming last in the dump.
func sampledObjects(dump []byte) (sampled []Object, err error) {
	rest, ok := bytes.CutPrefix(dump, []byte(header))
	if !ok {
		return nil, errors.New("the heap dump has an unknown format")
	}
	r := &reader{rest: rest}
	contents, finalizers, callers := map[uint64][]byte{}, map[uint64]bool{}, map[uint64][]string{}
	for tag := r.number(); tag != tagEnd; tag = r.number() {
		switch tag {
		case tagObject:
			address := r.number()
			contents[address] = r.bytes()
			r.skip("p")
		case tagFinalizer:
			finalizers[r.number()] = true
			r.skip("nnnn")
		case tagCallers:
			id := r.number()
			callers[id] = r.callers()
		case tagSample:
			address, id := r.number(), r.number()
			content, ok := contents[address]
			if !ok {
				content, ok = contents[address-typeHeaderSize]
			}
			if !ok {
				return nil, errors.New("the heap dump has a sample with no object")
			}
			sampled = append(sampled, Object{content, callers[id], finalizers[address]})
		default:
			if skipped[tag] == "" {
				return nil, fmt.Errorf("the heap dump has the unknown tag %d", tag)
			}
			r.skip(skipped[tag])
		}
	}
	if r.short || len(r.rest) > 0 {
		return nil, errors.New("the heap dump does not end where it should")
	}
	return sampled, nil
}
