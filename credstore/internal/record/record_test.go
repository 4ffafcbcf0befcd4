package record_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"testing"

	"github.com/alknet/vault/credstore/internal/record"
)

const envelope = `{"keyVersion":2,"salt":"AAAA","iv":"AAAAAAAAAAAAAAAA","data":"AAAAAAAAAAAAAAAAAAAAAAAAAA=="}`

func tagger(layer record.Layer) *record.Tagger {
	return &record.Tagger{Layer: layer, MAC: hmac.New(sha256.New, []byte("key"))}
}

// The expected bytes are spelled out from docs/formats.md.
func TestTagsAreAsTheFormatSays(t *testing.T) {
	const seven, nine = "\x00\x00\x00\x00\x00\x00\x00\x07", "\x00\x00\x00\x00\x00\x00\x01\x09"
	for _, c := range []struct {
		layer record.Layer
		bytes string
		stamp record.Stamp
	}{
		{record.Format1, "", record.Stamp{}},
		{record.Current, seven, record.Stamp{Change: 7}},
		{record.Earlier, seven + nine, record.Stamp{Change: 7, Until: 0x109}},
	} {
		mac := hmac.New(sha256.New, []byte("key"))
		mac.Write([]byte(c.bytes + "\x00\x00\x00\x04name" + envelope))
		r := &record.Record{Name: "name", Key: record.Key{Version: 2}, Envelope: []byte(envelope)}
		r.Tag = tagger(c.layer).Tag(r, record.Stamp{Change: 7, Until: 0x109})
		if _, ok := tagger(c.layer).Check(r); !ok || !bytes.Equal(r.Tag, mac.Sum([]byte(c.bytes))) || r.Stamp() != c.stamp || !c.layer.Fits(r) || r.Size() != 3 {
			t.Errorf("%s: tag %x, stamp %v, size %d", c.layer, r.Tag, r.Stamp(), r.Size())
		}
	}
}

func TestEveryChangeIsNoticed(t *testing.T) {
	for name, change := range map[string]func(*record.Record){
		"name":     func(r *record.Record) { r.Name = "other" },
		"version":  func(r *record.Record) { r.Version++ },
		"envelope": func(r *record.Record) { r.Envelope = append(r.Envelope, ' ') },
		"change":   func(r *record.Record) { r.Tag[7]++ },
		"until":    func(r *record.Record) { r.Tag[15]++ },
		"HMAC":     func(r *record.Record) { r.Tag[len(r.Tag)-1]++ },
		"no stamp": func(r *record.Record) { r.Tag = r.Tag[16:] },
		"no tag":   func(r *record.Record) { r.Tag = nil },
	} {
		r := &record.Record{Name: "name", Key: record.Key{Version: 2}, Envelope: []byte(envelope)}
		r.Tag = tagger(record.Earlier).Tag(r, record.Stamp{Change: 1, Until: 2})
		change(r)
		if _, ok := tagger(record.Earlier).Check(r); ok {
			t.Errorf("%s: accepted", name)
		}
	}
}
