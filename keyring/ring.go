// Package keyring seals data under versioned master keys that can be rotated
// while the program runs.
//
// The program supplies the 256-bit masters, from a KMS or from a vault's
// vaultsvc.KeyringPath; rotating a key in the KMS does not rotate the ring. Each
// [Scope] gets its own key from each master, so a scope that names a row binds a
// value to that row. A rotation has four steps, and data opens throughout:
//
//  1. [Ring.Add] the new master on every node, so that all can open under it.
//  2. [Ring.Activate] it on every node, so that all seal under it.
//  3. [Ring.Sweep] the stored data until nothing remains.
//  4. [Ring.Retire] the old master.
package keyring

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/alknet/vault/secret"
)

// KeySize is the length in bytes of a master key and of a scope's key.
const KeySize = 32

var (
	// ErrKeySize means that a master key is not [KeySize] bytes long.
	ErrKeySize = errors.New("a master key has 32 bytes")
	// ErrVersionExists means that a version already has another master key.
	ErrVersionExists = errors.New("the key version is already in the ring")
	// ErrUnknownVersion means that the ring lacks a version's master key.
	ErrUnknownVersion = errors.New("the key version is not in the ring")
	// ErrNoActiveKey means that no version has been activated.
	ErrNoActiveKey = errors.New("the ring has no active key")
	// ErrActiveKey means that the active version cannot be retired.
	ErrActiveKey = errors.New("the active key cannot be retired")
	// ErrInvalidScope means that a [Scope] breaks the rules for its fields.
	ErrInvalidScope = errors.New("a scope's cell and layer must be non-empty and hold no colon")
	// ErrAuthentication means a wrong key or scope, or altered data.
	ErrAuthentication = errors.New("the data failed authentication: wrong key or scope, or altered data")
	// ErrIncomplete means that a sweep left items under other keys.
	ErrIncomplete = errors.New("the sweep is incomplete")
)

// Action is the kind of change that an [Event] reports.
type Action string

// The changes to a ring.
const (
	Added     Action = "add"
	Activated Action = "activate"
	Retired   Action = "retire"
)

// Event is one change to a ring.
type Event struct {
	Time    time.Time
	Action  Action
	Version uint32
}

// Ring holds master keys by version. It is safe for concurrent use. The zero
// value is an empty ring with no audit callback.
type Ring struct {
	audit    func(Event)
	changing sync.Mutex // held through the callback, so that events keep their order

	mu        sync.RWMutex
	masters   map[uint32]secret.Bytes
	active    uint32
	hasActive bool
}

// New returns an empty ring that calls audit, if it is not nil, after each
// change. audit may use the ring, but must not change it.
func New(audit func(Event)) *Ring { return &Ring{audit: audit} }

// change applies a change, and reports it unless apply found nothing to do.
func (r *Ring) change(action Action, version uint32, apply func() (changed bool, err error)) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	r.mu.Lock()
	changed, err := apply()
	r.mu.Unlock()
	if err != nil {
		return fmt.Errorf("%s version %d: %w", action, version, err)
	}
	if changed && r.audit != nil {
		r.audit(Event{Time: time.Now(), Action: action, Version: version})
	}
	return nil
}

// Add keeps a copy of master, so that data of this version opens. Adding the
// same key again does nothing.
func (r *Ring) Add(version uint32, master secret.Bytes) error {
	return r.change(Added, version, func() (bool, error) {
		if master.Len() != KeySize {
			return false, ErrKeySize
		}
		if held, ok := r.masters[version]; ok {
			if !held.Equal(master) {
				return false, ErrVersionExists
			}
			return false, nil
		}
		own, err := master.Clone()
		if err != nil {
			return false, err
		}
		if r.masters == nil {
			r.masters = map[uint32]secret.Bytes{}
		}
		r.masters[version] = own
		return true, nil
	})
}

// Activate makes version the one that seals.
func (r *Ring) Activate(version uint32) error {
	return r.change(Activated, version, func() (bool, error) {
		if _, ok := r.masters[version]; !ok {
			return false, ErrUnknownVersion
		}
		changed := !r.hasActive || r.active != version
		r.active, r.hasActive = version, true
		return changed, nil
	})
}

// Retire wipes a version's master key. The ring cannot know whether data still
// needs it: retire only after a [Ring.Sweep] of all data has succeeded.
func (r *Ring) Retire(version uint32) error {
	return r.change(Retired, version, func() (bool, error) {
		master, ok := r.masters[version]
		if !ok {
			return false, ErrUnknownVersion
		}
		if r.hasActive && r.active == version {
			return false, ErrActiveKey
		}
		master.Wipe()
		delete(r.masters, version)
		return true, nil
	})
}

// Active returns the version that seals, if there is one.
func (r *Ring) Active() (version uint32, ok bool) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.active, r.hasActive
}

// Versions returns the ring's versions in ascending order.
func (r *Ring) Versions() []uint32 {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return slices.Sorted(maps.Keys(r.masters))
}

// Wipe zeroes every master key and leaves the ring empty. It is not audited.
func (r *Ring) Wipe() {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, master := range r.masters {
		master.Wipe()
	}
	r.masters, r.active, r.hasActive = nil, 0, false
}
