// Package record defines how a value is stored: as an encrypted envelope, with a tag
// that binds the envelope to its name, its store and the change that wrote it. This
// package uses no database and no phrase.
package record

import (
	"cmp"
	"crypto/hmac"
	"encoding/binary"
	"hash"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/tag"
)

// Key says which key encrypted a record. Generation is the phrase's position in the
// store's list of phrases, from 1, and Version is the key version.
type Key struct {
	Generation, Version int64
}

// CompareKeys orders keys from the oldest to the newest.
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

// A Stamp says when a value was current. Change is the change that wrote it. For an
// earlier value, Until is the change that replaced or removed it. In format 2 the
// stamp is stored at the start of the record's tag.
type Stamp struct{ Change, Until int64 }

const numberSize = 8

// Stamp returns r's stamp. Do not trust it until r's tag has been checked.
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

// A Layer is a kind of record. Each kind is tagged with a different key, so that a
// record copied from another table, or from a store's older format, fails its check.
type Layer string

// These are the layers: the records of format 1, and the current and earlier values of
// format 2.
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

// Fits reports whether r's tag has the length that this layer's tags have.
func (l Layer) Fits(r *Record) bool { return len(r.Tag) == l.stampSize()+tag.Size }

// A Tagger makes and checks the tags of one layer. Its MAC has a key that is derived
// for one store, one layer and one phrase. It is not safe for concurrent use.
type Tagger struct {
	Layer Layer
	MAC   hash.Hash

	scratch []byte
}

// Tag returns the tag for r. That is the stamp, followed by the HMAC of the stamp, the
// name's length, the name and the envelope.
func (t *Tagger) Tag(r *Record, s Stamp) []byte {
	b := binary.BigEndian.AppendUint64(t.scratch[:0], uint64(s.Change))
	b = binary.BigEndian.AppendUint64(b, uint64(s.Until))
	b = binary.BigEndian.AppendUint32(b[:t.Layer.stampSize()], uint32(len(r.Name)))
	b = append(b, r.Name...)
	t.scratch = b
	return tag.Sum(t.scratch[:t.Layer.stampSize()], t.MAC, t.scratch, r.Envelope)
}

// Check reports whether r is authentic, and if so returns its decoded envelope.
func (t *Tagger) Check(r *Record) (envelope aesgcm.Envelope, ok bool) {
	if !hmac.Equal(t.Tag(r, r.Stamp()), r.Tag) || envelope.UnmarshalJSON(r.Envelope) != nil {
		return aesgcm.Envelope{}, false
	}
	return envelope, int64(envelope.KeyVersion) == r.Version
}
