// Package record is the stored form of a value: its envelope, and the tag that
// binds that to a name, a store and a change. It knows no database and no phrase.
package record

import (
	"cmp"
	"crypto/hmac"
	"encoding/binary"
	"hash"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/tag"
)

// Key says which phrase and key version a record is under.
type Key struct {
	Generation, Version int64
}

// CompareKeys orders keys from the oldest.
func CompareKeys(a, b Key) int {
	return cmp.Or(cmp.Compare(a.Generation, b.Generation), cmp.Compare(a.Version, b.Version))
}

// Record is a current or earlier value as it is stored.
type Record struct {
	ID   int64 // chosen by the database; it only orders pages
	Name string
	Key
	Envelope, Tag []byte
}

// A Stamp is the change that wrote a value and, for an earlier value, the one that
// replaced or removed it. In format 2 a record's tag starts with it.
type Stamp struct{ Change, Until int64 }

const numberSize = 8

// Stamp reads r's stamp, which is authentic only if the record opens.
func (r *Record) Stamp() (s Stamp) {
	if len(r.Tag) >= numberSize+tag.Size {
		s.Change = int64(binary.BigEndian.Uint64(r.Tag))
	}
	if len(r.Tag) >= 2*numberSize+tag.Size {
		s.Until = int64(binary.BigEndian.Uint64(r.Tag[numberSize:]))
	}
	return s
}

// Size returns the length of r's value, or -1 if r is too damaged to tell.
func (r *Record) Size() int {
	const gcmTag = 16
	var envelope aesgcm.Envelope
	if envelope.UnmarshalJSON(r.Envelope) != nil {
		return -1
	}
	return len(envelope.Data) - gcmTag
}

// A Layer is a kind of record. Each has a tag key of its own, so that no value can
// pass for one in another table or another format.
type Layer string

// The layers.
const (
	Format1 Layer = "record"
	Current Layer = "current"
	Earlier Layer = "earlier"
)

func (l Layer) stampSize() int {
	switch l {
	case Current:
		return numberSize
	case Earlier:
		return 2 * numberSize
	}
	return 0
}

// Fits reports whether r's tag has this layer's length.
func (l Layer) Fits(r *Record) bool { return len(r.Tag) == l.stampSize()+tag.Size }

// A Tagger makes and checks the tags of one layer, under a key that stands for the
// store and the generation. It is not safe for concurrent use.
type Tagger struct {
	Layer Layer
	MAC   hash.Hash

	scratch []byte
}

// Tag returns the stamp, and then the HMAC of the stamp, the name's length, the
// name and the envelope.
func (t *Tagger) Tag(r *Record, s Stamp) []byte {
	b := binary.BigEndian.AppendUint64(t.scratch[:0], uint64(s.Change))
	b = binary.BigEndian.AppendUint64(b, uint64(s.Until))
	b = binary.BigEndian.AppendUint32(b[:t.Layer.stampSize()], uint32(len(r.Name)))
	b = append(b, r.Name...)
	t.scratch = b
	return tag.Sum(t.scratch[:t.Layer.stampSize()], t.MAC, t.scratch, r.Envelope)
}

// Check returns r's envelope, and reports whether r is as it was tagged.
func (t *Tagger) Check(r *Record) (envelope aesgcm.Envelope, ok bool) {
	if !hmac.Equal(t.Tag(r, r.Stamp()), r.Tag) || envelope.UnmarshalJSON(r.Envelope) != nil {
		return aesgcm.Envelope{}, false
	}
	return envelope, int64(envelope.KeyVersion) == r.Version
}
