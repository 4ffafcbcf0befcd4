package credstore

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"hash"
	"slices"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Each kind of tag is an HMAC-SHA256 under the keyring scope (store ID, layer).
const (
	layerState   = "state"
	layerRecord  = "record" // in format 1
	layerCurrent = "current"
	layerEarlier = "earlier"
	layerBackup  = "backup"
)

// keys is a store's state and the keys that go with it, for one transaction.
// It is not safe for concurrent use.
type keys struct {
	stateBody
	phrases *phraseLookup

	ring       keyring.Ring // its versions are generations
	recordMACs map[macName]hash.Hash
	ciphers    map[backend.Key]*aesgcm.Key
	scratch    []byte
}

type macName struct {
	layer      string
	generation int64
}

func newKeys(phrases *phraseLookup, body stateBody) *keys {
	return &keys{
		stateBody:  body,
		phrases:    phrases,
		recordMACs: map[macName]hash.Hash{},
		ciphers:    map[backend.Key]*aesgcm.Key{},
	}
}

// authenticate returns the keys of a state row whose tag is right.
func authenticate(phrases *phraseLookup, row backend.State) (*keys, error) {
	body, err := parseState(row)
	if err != nil {
		return nil, err
	}
	k := newKeys(phrases, body)
	tag, err := k.stateTag(row.Body)
	if err == nil && !hmac.Equal(tag, row.Tag) {
		err = damaged("the state row", "it was altered")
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
	clear(k.recordMACs)
}

// derive returns the private key at path under a generation's phrase.
func (k *keys) derive(generation int64, path string) (secret.Bytes, error) {
	return k.phrases.derive(k.Phrases[generation-1].Fingerprint, path)
}

// gather gets the phrases of all records at once, for work that cannot be
// started again when one turns out to be missing.
func (k *keys) gather(r backend.Reader) error {
	inUse := func(p Phrase) bool { return !p.Retired }
	if slices.ContainsFunc(k.Phrases[:len(k.Phrases)-1], inUse) {
		status, err := k.status(r)
		if err != nil {
			return err
		}
		for _, fingerprint := range status.NeededPhrases() {
			master, _ := k.phrases.derive(fingerprint, vaultsvc.IntegrityPath) // its records report a failure
			master.Wipe()
		}
	}
	if err := k.phrases.lacking(); err != nil {
		return err
	}
	k.phrases.final = true
	return nil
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
	key, err := k.ring.Key(keyring.Scope{Cell: k.ID, Layer: layer}, uint32(generation))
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

// sum returns the HMAC of the parts, and leaves mac ready for other input.
func sum(mac hash.Hash, parts ...[]byte) []byte { return appendSum(nil, mac, parts...) }

// appendSum returns a copy of prefix, followed by the sum.
func appendSum(prefix []byte, mac hash.Hash, parts ...[]byte) []byte {
	tag := append(make([]byte, 0, len(prefix)+sha256.Size), prefix...)
	secret.Do(func() {
		for _, part := range parts {
			mac.Write(part)
		}
		mac.Sum(tag)
		mac.Reset()
	})
	return tag[:cap(tag)]
}

func (k *keys) stateTag(body []byte) ([]byte, error) {
	mac, err := k.mac(layerState, k.activeKey().Generation)
	if err != nil {
		return nil, err
	}
	return sum(mac, body), nil
}

// stateRow returns the current state, tagged under its active phrase.
func (k *keys) stateRow() (row backend.State, err error) {
	if row.Body, err = json.Marshal(k.stateBody); err != nil {
		return row, err
	}
	row.Tag, err = k.stateTag(row.Body)
	return row, err
}

// recordTag returns the stamp, and then the HMAC of the stamp, the name's length,
// the name and the envelope. Its key stands for the store and the generation.
func (k *keys) recordTag(layer string, stamp []byte, r *backend.Record) (tag []byte, err error) {
	mac := k.recordMACs[macName{layer, r.Generation}]
	if mac == nil {
		if mac, err = k.mac(layer, r.Generation); err != nil {
			return nil, err
		}
		k.recordMACs[macName{layer, r.Generation}] = mac
	}
	k.scratch = append(k.scratch[:0], stamp...)
	k.scratch = binary.BigEndian.AppendUint32(k.scratch, uint32(len(r.Name)))
	k.scratch = append(k.scratch, r.Name...)
	return appendSum(stamp, mac, k.scratch, r.Envelope), nil
}

func (k *keys) cipher(id backend.Key) (*aesgcm.Key, error) {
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
