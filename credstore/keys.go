package credstore

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"hash"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
	"github.com/alknet/vault/credstore/internal/tag"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Each kind of tag is an HMAC-SHA256 under the keyring scope (store ID, layer).
// Package record names the layers of the values.
const (
	layerState  = "state"
	layerBackup = "backup"
)

// keys derives what one transaction needs from the phrases that a state names. It
// is not safe for concurrent use.
type keys struct {
	state   stateBody
	phrases *phraseLookup

	ring    keyring.Ring // its versions are generations
	taggers map[taggerName]*record.Tagger
	ciphers map[record.Key]*aesgcm.Key
}

type taggerName struct {
	layer      record.Layer
	generation int64
}

func newKeys(phrases *phraseLookup, state stateBody) *keys {
	return &keys{state: state, phrases: phrases, taggers: map[taggerName]*record.Tagger{}, ciphers: map[record.Key]*aesgcm.Key{}}
}

// authenticate returns the keys of a state row whose tag is right.
func authenticate(phrases *phraseLookup, row backend.State) (*keys, error) {
	body, err := parseState(row)
	if err != nil {
		return nil, err
	}
	k := newKeys(phrases, body)
	want, err := k.stateTag(row.Body)
	if err == nil && !hmac.Equal(want, row.Tag) {
		err = damage.To("the state row", "it was altered")
	}
	if err != nil {
		k.wipe()
		return nil, err
	}
	return k, nil
}

func (k *keys) wipe() {
	k.ring.Wipe()
	for _, cipher := range k.ciphers {
		cipher.Wipe()
	}
	clear(k.taggers)
}

// derive returns the private key at path under a generation's phrase.
func (k *keys) derive(generation int64, path string) (secret.Bytes, error) {
	return k.phrases.derive(k.state.Phrases[generation-1].Fingerprint, path)
}

// mac returns a new HMAC. Its state is as secret as its key: use it in secret.Do.
func (k *keys) mac(layer string, generation int64) (mac hash.Hash, err error) {
	master, err := k.derive(generation, vaultsvc.IntegrityPath)
	if err != nil {
		return nil, err
	}
	defer master.Wipe()
	if err := k.ring.Add(uint32(generation), master); err != nil {
		return nil, err
	}
	key, err := k.ring.Key(keyring.Scope{Cell: k.state.ID, Layer: layer}, uint32(generation))
	if err != nil {
		return nil, err
	}
	defer key.Wipe()
	err = key.Expose(func(b []byte) error {
		mac = hmac.New(sha256.New, b)
		return nil
	})
	return mac, err
}

func (k *keys) stateTag(body []byte) ([]byte, error) {
	mac, err := k.mac(layerState, k.state.activeKey().Generation)
	if err != nil {
		return nil, err
	}
	return tag.Sum(nil, mac, body), nil
}

// stateRow returns the current state, tagged under its active phrase.
func (k *keys) stateRow() (row backend.State, err error) {
	if row.Body, err = json.Marshal(k.state); err != nil {
		return row, err
	}
	row.Tag, err = k.stateTag(row.Body)
	return row, err
}

func (k *keys) backupMAC() (hash.Hash, error) {
	return k.mac(layerBackup, k.state.activeKey().Generation)
}

func (k *keys) tagger(layer record.Layer, generation int64) (*record.Tagger, error) {
	name := taggerName{layer, generation}
	if k.taggers[name] == nil {
		mac, err := k.mac(string(layer), generation)
		if err != nil {
			return nil, err
		}
		k.taggers[name] = &record.Tagger{Layer: layer, MAC: mac}
	}
	return k.taggers[name], nil
}

func (k *keys) cipher(id record.Key) (*aesgcm.Key, error) {
	if cipher := k.ciphers[id]; cipher != nil {
		return cipher, nil
	}
	path, err := vaultsvc.EncryptionKeyPath(uint32(id.Version))
	if err != nil {
		return nil, err
	}
	key, err := k.derive(id.Generation, path)
	if err != nil {
		return nil, err
	}
	defer key.Wipe()
	cipher, err := aesgcm.NewKey(key)
	if err == nil {
		k.ciphers[id] = cipher
	}
	return cipher, err
}
