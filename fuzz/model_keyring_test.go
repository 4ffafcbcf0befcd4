package fuzz_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
)

// The model is the set of versions, and the version that each item is under.
func TestKeyringModel(t *testing.T) {
	checkModel(t, 100, func(*testing.T) []operation {
		type item struct {
			sealed, value []byte
			version       uint32
		}
		var items []item
		var events, changes int
		scope, ring := keyring.Scope{Cell: "cell", Layer: "layer"}, keyring.New(func(keyring.Event) { events++ })
		master := func(version uint32) secret.Bytes { return secret.Take(fit(fmt.Append(nil, version), keyring.KeySize)) }
		must(0, errors.Join(ring.Add(0, master(0)), ring.Activate(0)))
		held, active := map[uint32]bool{0: true}, uint32(0)
		audited := func(changed bool, err error) error {
			if changed {
				changes++
			}
			return errors.Join(err, agree(events, 2+changes), agree(len(ring.Versions()), len(held)))
		}
		return []operation{
			func(arg int) error {
				version := uint32(arg % 4)
				changed := !held[version]
				held[version] = true
				return audited(changed, ring.Add(version, master(version)))
			},
			func(arg int) error {
				version := uint32(arg % 4)
				changed := held[version] && version != active
				if changed {
					active = version
				}
				return audited(changed, refusal(ring.Activate(version), !held[version], keyring.ErrUnknownVersion))
			},
			func(arg int) error {
				version := uint32(arg % 4)
				if version == active {
					return audited(false, refusal(ring.Retire(version), true, keyring.ErrActiveKey))
				}
				changed := held[version]
				delete(held, version)
				return audited(changed, refusal(ring.Retire(version), !changed, keyring.ErrUnknownVersion))
			},
			func(arg int) error {
				value := fmt.Append(nil, arg)
				items = append(items, item{must(ring.Seal(scope, value)), value, active})
				return nil
			},
			func(arg int) error {
				if len(items) == 0 {
					return nil
				}
				it := &items[arg%len(items)]
				resealed, moved, err := ring.Reseal(scope, it.sealed)
				if err != nil || !held[it.version] {
					return refusal(err, !held[it.version], keyring.ErrUnknownVersion)
				}
				err, it.sealed, it.version = agree(moved, it.version != active), resealed, active
				return errors.Join(err, agree(holds(must(ring.Open(scope, resealed)), it.value), true))
			},
		}
	})
}
