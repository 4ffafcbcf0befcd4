package credstore

import (
	"errors"
	"fmt"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/secret"
)

// layerOf returns the kind of tag that a table's records have.
func (s State) layerOf(table backend.Table) record.Layer {
	switch {
	case s.Format == format1:
		return record.Format1
	case table == backend.Current:
		return record.Current
	}
	return record.Earlier
}

// seal encrypts a value under the active key, and returns it as a tagged record.
func (k *keys) seal(table backend.Table, name string, value secret.Bytes, stamp record.Stamp) (backend.Record, error) {
	r := backend.Record{Name: name, Key: k.state.activeKey()}
	cipher, err := k.cipher(r.Key)
	if err != nil {
		return r, err
	}
	var envelope aesgcm.Envelope
	err = value.Expose(func(b []byte) (err error) {
		envelope, err = cipher.Encrypt(b, k.state.KeyVersion)
		return err
	})
	if err != nil {
		return r, &Failure{name, err}
	}
	if r.Envelope, err = envelope.MarshalJSON(); err != nil {
		return r, err
	}
	return r, k.tag(k.state.layerOf(table), &r, stamp)
}

// tag gives a record the tag that binds its envelope to its name, its stamp and the store.
func (k *keys) tag(layer record.Layer, r *backend.Record, stamp record.Stamp) error {
	tagger, err := k.tagger(layer, r.Generation)
	if err == nil {
		r.Tag = tagger.Tag(r, stamp)
	}
	return err
}

// open checks the tag of a record, and returns its value for the caller to wipe. It
// refuses a record under a retired phrase or key version, however good its tag is.
func (k *keys) open(table backend.Table, r *backend.Record) (secret.Bytes, error) {
	fail := func(why string) (secret.Bytes, error) {
		if table == backend.Earlier {
			return secret.Bytes{}, damage.To(fmt.Sprintf("the earlier value of change %d", r.Stamp().Change), why+"; purging the name removes it")
		}
		return secret.Bytes{}, damage.To("the record", why)
	}
	const altered = "it was altered, renamed or swapped"
	layer := k.state.layerOf(table)
	switch phrase, ok := k.state.phrase(r.Generation); {
	case !ok:
		return fail("it names a phrase that the store has never had")
	case phrase.Retired || r.Version < int64(k.state.MinKeyVersion):
		return fail("it is under a retired key, so it may be an old copy put back")
	case !layer.Fits(r):
		return fail(altered + ", or is an old copy put back")
	}
	tagger, err := k.tagger(layer, r.Generation)
	if err != nil {
		return secret.Bytes{}, err
	}
	envelope, ok := tagger.Check(r)
	if !ok {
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
