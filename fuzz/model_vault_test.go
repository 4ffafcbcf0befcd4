package fuzz_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/vaultsvc"
)

// The model is which phrase is in, and which phrase sealed each envelope.
func TestVaultLifecycleModel(t *testing.T) {
	checkModel(t, 40, func(*testing.T) []operation {
		const locked = -1
		type sealed struct {
			aesgcm.Envelope
			phrase int
			value  []byte
		}
		v, phrase := vaultsvc.New(vaultsvc.WithCache(2, 0)), locked
		var envelopes []sealed
		unlock := func(arg int) error {
			set, wasUnlocked := keySets()[arg%2], phrase != locked
			if !wasUnlocked {
				phrase = arg % 2
			}
			return refusal(v.Unlock(text(set.Phrase), text(set.Passphrase)), wasUnlocked, vaultsvc.ErrAlreadyUnlocked)
		}
		return []operation{
			unlock, unlock,
			func(int) error { v.Lock(); phrase = locked; return agree(v.IsUnlocked(), false) },
			func(arg int) error {
				want := keySets()[max(phrase, 0)].SLIP10[arg%8]
				key, err := v.DeriveEd25519(want.Path)
				if err != nil || phrase == locked {
					return refusal(err, phrase == locked, vaultsvc.ErrLocked)
				}
				defer key.Wipe()
				return agree(holds(must(key.PrivateKey()), want.Private), true)
			},
			func(arg int) error {
				value := fmt.Append(nil, arg)
				e, err := v.Encrypt(value, uint32(2+arg%3))
				if err == nil {
					envelopes = append(envelopes, sealed{e, phrase, value})
				}
				return refusal(err, phrase == locked, vaultsvc.ErrLocked)
			},
			func(arg int) error {
				if len(envelopes) == 0 {
					return nil
				}
				s := &envelopes[arg%len(envelopes)]
				rotated, err := v.Rotate(s.Envelope, s.KeyVersion+1)
				if phrase == locked {
					return refusal(err, true, vaultsvc.ErrLocked)
				} else if err != nil || phrase != s.phrase {
					return refusal(err, phrase != s.phrase, aesgcm.ErrAuthentication)
				}
				err, s.Envelope = agree(rotated.KeyVersion, s.KeyVersion+1), rotated
				return errors.Join(err, agree(holds(must(v.Decrypt(rotated)), s.value), true))
			},
		}
	})
}
