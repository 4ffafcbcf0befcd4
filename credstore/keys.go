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

// Each kind of tag is an HMAC-SHA256 under a key of its own, so that no tag can pass for
// one of another kind or another store. Package keyring derives that key from the store's
// ID and a layer, which names the kind. Package record has the layers for values.
const (
	layerState  = "state"
	layerBackup = "backup"
)

// keys has a state, and derives keys from that state's phrases as they are needed. It
// serves one transaction, which wipes it at its end. It is not safe for concurrent use.
type keys struct {
	state   stateBody
	phrases *phraseLookup

	ring    keyring.Ring // it has one master for each phrase, under the phrase's generation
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

// authenticate checks the tag of a state row, and returns its keys for the caller to wipe.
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

// mac returns a new HMAC for one kind of tag. What an HMAC holds is as secret as its key,
// so use it only inside secret.Do.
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

// stateRow returns the row that stores the state as it now is, tagged under its active phrase.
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

// cipher returns the encryption key for a phrase and a key version.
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
