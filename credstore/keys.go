package credstore

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"hash"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// Each kind of tag is an HMAC-SHA256 under the keyring scope (store ID, layer).
const (
	layerState  = "state"
	layerRecord = "record"
	layerBackup = "backup"
)

// keys is a store's state and the keys that go with it, for one transaction.
// It is not safe for concurrent use.
type keys struct {
	stateBody
	find func(fingerprint string) (*vaultsvc.Vault, error)

	ring       keyring.Ring // its versions are generations
	recordMACs map[int64]hash.Hash
	ciphers    map[backend.Key]*aesgcm.Key
	missing    map[int64]error // so that a source is not asked for every record
	scratch    []byte
}

func newKeys(ctx context.Context, phrases *phraseSet, body stateBody) *keys {
	return &keys{
		stateBody:  body,
		find:       func(fingerprint string) (*vaultsvc.Vault, error) { return phrases.find(ctx, fingerprint) },
		recordMACs: map[int64]hash.Hash{},
		ciphers:    map[backend.Key]*aesgcm.Key{},
		missing:    map[int64]error{},
	}
}

// authenticate returns the keys of a state row whose tag is right.
func authenticate(ctx context.Context, phrases *phraseSet, row backend.State) (*keys, error) {
	body, err := parseState(row)
	if err != nil {
		return nil, err
	}
	k := newKeys(ctx, phrases, body)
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
	if err := k.missing[generation]; err != nil {
		return secret.Bytes{}, err
	}
	fingerprint := k.Phrases[generation-1].Fingerprint
	vault, err := k.find(fingerprint)
	if err != nil {
		k.missing[generation] = err
		return secret.Bytes{}, err
	}
	key, err := vault.DeriveEncryptionKey(path)
	if err != nil {
		return secret.Bytes{}, err
	}
	defer key.Wipe()
	// The vault may have been unlocked with another phrase since it was given,
	// and a record sealed under that one would be lost.
	if got, err := vault.Fingerprint(); err != nil {
		return secret.Bytes{}, err
	} else if got != fingerprint {
		return secret.Bytes{}, needPhrase(fingerprint)
	}
	return key.PrivateKey()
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
func sum(mac hash.Hash, parts ...[]byte) []byte {
	tag := make([]byte, 0, sha256.Size)
	secret.Do(func() {
		for _, part := range parts {
			mac.Write(part)
		}
		mac.Sum(tag)
		mac.Reset()
	})
	return tag[:sha256.Size]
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

// recordTag covers the name's length, the name and the envelope. Its key stands
// for the store and the generation.
func (k *keys) recordTag(r *backend.Record) (tag []byte, err error) {
	mac := k.recordMACs[r.Generation]
	if mac == nil {
		if mac, err = k.mac(layerRecord, r.Generation); err != nil {
			return nil, err
		}
		k.recordMACs[r.Generation] = mac
	}
	k.scratch = append(binary.BigEndian.AppendUint32(k.scratch[:0], uint32(len(r.Name))), r.Name...)
	return sum(mac, k.scratch, r.Envelope), nil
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
