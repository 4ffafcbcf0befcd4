package credstore

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// A span is the change that wrote a value and, for an earlier value, the one that
// replaced or removed it. In format 2 a record's tag starts with it, as a stamp.
type span struct{ change, until int64 }

const stampNumber = 8 // bytes

func (s span) stamp() (stamp []byte) {
	for _, n := range [...]int64{s.change, s.until} {
		if n != 0 {
			stamp = binary.BigEndian.AppendUint64(stamp, uint64(n))
		}
	}
	return stamp
}

// spanOf reads a record's stamp, which is authentic only if the record opens.
func spanOf(r *backend.Record) (s span) {
	if len(r.Tag) >= stampNumber+sha256.Size {
		s.change = int64(binary.BigEndian.Uint64(r.Tag))
	}
	if len(r.Tag) >= 2*stampNumber+sha256.Size {
		s.until = int64(binary.BigEndian.Uint64(r.Tag[stampNumber:]))
	}
	return s
}

// tagging returns the layer of a table's tags, and the size of their stamps. With
// a layer each, no value can pass for one on another table or in another format.
func (k *keys) tagging(table backend.Table) (layer string, stampSize int) {
	switch {
	case k.Format == format1:
		return layerRecord, 0
	case table == backend.Current:
		return layerCurrent, stampNumber
	}
	return layerEarlier, 2 * stampNumber
}

// seal makes a record under the active key.
func (k *keys) seal(table backend.Table, name string, value secret.Bytes, s span) (backend.Record, error) {
	r := backend.Record{Name: name, Key: k.activeKey()}
	cipher, err := k.cipher(r.Key)
	if err != nil {
		return r, err
	}
	var envelope aesgcm.Envelope
	err = value.Expose(func(b []byte) (err error) {
		envelope, err = cipher.Encrypt(b, k.KeyVersion)
		return err
	})
	if err != nil {
		return r, &Failure{name, err}
	}
	if r.Envelope, err = envelope.MarshalJSON(); err != nil {
		return r, err
	}
	layer, stampSize := k.tagging(table)
	r.Tag, err = k.recordTag(layer, s.stamp()[:stampSize], &r)
	return r, err
}

// open authenticates a record and returns its value.
func (k *keys) open(table backend.Table, r *backend.Record) (secret.Bytes, error) {
	fail := func(why string) (secret.Bytes, error) {
		if table == backend.Earlier {
			return secret.Bytes{}, damaged(fmt.Sprintf("the earlier value of change %d", spanOf(r).change), why+"; purge removes it")
		}
		return secret.Bytes{}, damaged("the record", why)
	}
	const altered = "it was altered, renamed or swapped"
	layer, stampSize := k.tagging(table)
	switch phrase, ok := k.phrase(r.Generation); {
	case !ok:
		return fail("its phrase is unknown")
	case phrase.Retired || r.Version < int64(k.MinKeyVersion):
		return fail("it is under a retired key, so it may be an old copy put back")
	case len(r.Tag) != stampSize+sha256.Size:
		return fail(altered + ", or is an old copy put back")
	}
	tag, err := k.recordTag(layer, r.Tag[:stampSize], r)
	if err != nil {
		return secret.Bytes{}, err
	}
	var envelope aesgcm.Envelope
	if !hmac.Equal(tag, r.Tag) || envelope.UnmarshalJSON(r.Envelope) != nil || int64(envelope.KeyVersion) != r.Version {
		return fail(altered)
	}
	cipher, err := k.cipher(r.Key)
	if err != nil {
		return secret.Bytes{}, err
	}
	value, err := cipher.Decrypt(envelope)
	if errors.Is(err, aesgcm.ErrAuthentication) {
		return fail("it does not decrypt")
	}
	return value, err
}

// check returns why a record does not open, or nil if it does.
func (k *keys) check(table backend.Table, r *backend.Record) error {
	value, err := k.open(table, r)
	value.Wipe()
	return err
}
