package credstore

import (
	"crypto/hmac"
	"errors"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// seal makes a record under the active key.
func (k *keys) seal(name string, value secret.Bytes) (backend.Record, error) {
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
	r.Tag, err = k.recordTag(&r)
	return r, err
}

// open authenticates a record and returns its value.
func (k *keys) open(r *backend.Record) (secret.Bytes, error) {
	const what = "the record"
	switch phrase, ok := k.phrase(r.Generation); {
	case !ok:
		return secret.Bytes{}, damaged(what, "its phrase is unknown")
	case phrase.Retired || r.Version < int64(k.MinKeyVersion):
		return secret.Bytes{}, damaged(what, "it is under a retired key, so it may be an old copy put back")
	}
	tag, err := k.recordTag(r)
	if err != nil {
		return secret.Bytes{}, err
	}
	var envelope aesgcm.Envelope
	if !hmac.Equal(tag, r.Tag) || envelope.UnmarshalJSON(r.Envelope) != nil || int64(envelope.KeyVersion) != r.Version {
		return secret.Bytes{}, damaged(what, "it was altered, renamed or swapped")
	}
	cipher, err := k.cipher(r.Key)
	if err != nil {
		return secret.Bytes{}, err
	}
	value, err := cipher.Decrypt(envelope)
	if errors.Is(err, aesgcm.ErrAuthentication) {
		err = damaged(what, "it does not decrypt")
	}
	return value, err
}

// check returns why a record does not open, or nil if it does.
func (k *keys) check(r *backend.Record) *Failure {
	value, err := k.open(r)
	if err != nil {
		return &Failure{r.Name, err}
	}
	value.Wipe()
	return nil
}
