package fuzz_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/vaultsvc"
)

type storeKey struct {
	phrase  int
	version uint32
}

// A storeModel is each name's value and key, beside two handles on one store.
type storeModel struct {
	ctx     context.Context
	words   *vocabulary
	db      *credstore.Backend
	file    storeFile
	vaults  []*vaultsvc.Vault
	handles [2]*credstore.Store
	active  storeKey
	values  map[string][]byte
	keys    map[string]storeKey

	grants  map[string]*grantModel
	keep    int
	since   map[string]int64 // the change that wrote each current value
	earlier map[string][]keptValue
	changes map[int64]map[string][]byte // for each change, its names' values before it
	last    map[string]int64            // the change that last altered each name
}

type keptValue struct {
	value         []byte
	change, until int64
	key           storeKey
}

func TestStoreUnderRotationModel(t *testing.T) {
	var vaults []*vaultsvc.Vault
	for _, set := range keySets() {
		vaults = append(vaults, unlocked(set))
	}
	checkModel(t, 12, func(t *testing.T) (operations []operation) {
		file := filepath.Join(t.TempDir(), "vault.db")
		db := must(sqlite.Open(file))
		t.Cleanup(func() { _ = db.Close() })
		m := &storeModel{ctx: t.Context(), vaults: vaults, active: storeKey{0, 2}, values: map[string][]byte{}, keys: map[string]storeKey{},
			db: db, file: storeFile(file), grants: map[string]*grantModel{}, keep: 10, since: map[string]int64{}, earlier: map[string][]keptValue{}, changes: map[int64]map[string][]byte{}, last: map[string]int64{}}
		must(credstore.Create(m.ctx, db, vaults[0]))
		for i := range m.handles {
			m.handles[i] = must(credstore.Open(m.ctx, db, credstore.Phrases(vaults...)))
		}
		for _, op := range []func(*credstore.Store, int) error{
			m.set, m.set, m.set, m.remove, m.rotate, m.rekey, m.sweep, m.retireBelow, m.retirePhrase,
			m.importSome, m.revert, m.revertChange, m.purge, m.setKeep, m.addGrant, m.addGrant, m.removeGrant,
			m.revertPrefix, m.revivePurged, m.sealOldValue, m.copy,
		} {
			operations = append(operations, func(arg int) error {
				if m.words == nil { // the first step also picks the vocabulary
					m.words = &vocabularies[arg%len(vocabularies)]
				}
				return errors.Join(op(m.handles[arg%2], arg/2), m.invariant(m.handles[1-arg%2], arg))
			})
		}
		return operations
	})
}

func (m *storeModel) count(match func(storeKey) bool) (n int) {
	for _, key := range m.keys {
		if match(key) {
			n++
		}
	}
	return n
}

func (m *storeModel) stale() int { return m.count(func(k storeKey) bool { return k != m.active }) }

// invariant holds the store against the model. It reads one prefix, which arg picks.
func (m *storeModel) invariant(s *credstore.Store, arg int) error {
	prefix := "" // every other time
	if arg%2 == 1 {
		prefix, _ = m.words.prefix(arg / 10)
	}
	status := must(s.Status(m.ctx))
	err := errors.Join(failure(s.Verify(m.ctx, nil)), agree(status.Records, len(m.values)), agree(status.Stale, m.stale()),
		agree(status.KeyVersion, m.active.version), agree(status.Fingerprint(), keySets()[m.active.phrase].Fingerprint))
	return errors.Join(err, m.historyAgrees(s, status), m.viewsAgree(status), m.changesAgree(s, prefix),
		m.readsAgree(must(s.List(m.ctx, prefix)), must(s.GetAll(m.ctx, prefix, nil)), under(m.values, prefix)))
}

// readsAgree checks that List and GetAll each gave the wanted names, and GetAll their values.
func (m *storeModel) readsAgree(listed []string, got credstore.Credentials, want []string) (err error) {
	var names []string
	for _, c := range got {
		names = append(names, c.Name)
		err = errors.Join(err, agree(holds(c.Value, m.values[c.Name]), true))
	}
	return errors.Join(err, sameNames(listed, want), sameNames(names, want))
}

func sameNames(got, want []string) error {
	return agree(fmt.Sprintf("%+q", got), fmt.Sprintf("%+q", want))
}

// copy copies or moves a name, or all those under a prefix.
func (m *storeModel) copy(s *credstore.Store, arg int) error {
	pair := m.words.copies[arg%5]
	o := credstore.CopyOptions{From: pair[0], To: pair[1], Move: arg/5%2 == 1, Replace: arg >= 20}
	from, to := composed(o.From), composed(o.To)
	sources := slices.DeleteFunc(under(m.values, from), func(name string) bool { return name != from && !strings.HasSuffix(from, "/") })

	after, conflict := map[string][]byte{}, false
	if o.Move {
		for _, source := range sources {
			after[source] = nil
		}
	}
	for _, source := range sources {
		target := to + strings.TrimPrefix(source, from)
		after[target] = m.values[source]
		differs := m.values[target] != nil && !bytes.Equal(m.values[target], m.values[source])
		movesOn := o.Move && slices.Contains(sources, target)
		conflict = conflict || differs && !movesOn && !o.Replace
	}

	change := m.nextChange(s)
	report, err := s.Copy(m.ctx, o)
	switch {
	case len(sources) == 0:
		return refusal(err, true, credstore.ErrNotFound)
	case conflict:
		return refusal(err, true, credstore.ErrConflict)
	}
	return errors.Join(err, agree(report.Sources, len(sources)), m.writeAll(change, after, report.Names))
}

func (m *storeModel) set(s *credstore.Store, arg int) error {
	typed, name := m.words.name(arg)
	value := fmt.Append(nil, arg/6)
	m.write(m.nextChange(s), name, value)
	return m.leavesOtherViews(name, func() error { return s.Set(m.ctx, typed, value) })
}

func (m *storeModel) remove(s *credstore.Store, arg int) error {
	typed, name := m.words.name(arg)
	absent := m.values[name] == nil
	m.write(m.nextChange(s), name, nil)
	return refusal(s.Delete(m.ctx, typed), absent, credstore.ErrNotFound)
}

func (m *storeModel) rotate(s *credstore.Store, arg int) error {
	version := max(m.active.version+uint32(arg%4)-1, 2)
	down := version < m.active.version
	m.active.version = max(version, m.active.version)
	return refusal(s.ActivateVersion(m.ctx, version), down, credstore.ErrKeyChange)
}

func (m *storeModel) rekey(s *credstore.Store, arg int) error {
	phrase := min(arg%len(m.vaults), m.active.phrase+1)
	back := phrase < m.active.phrase
	old := keySets()[m.active.phrase].Fingerprint
	m.active.phrase = max(phrase, m.active.phrase)
	return refusal(s.ReplacePhrase(m.ctx, old, m.vaults[phrase]), back, credstore.ErrKeyChange)
}

func (m *storeModel) sweep(s *credstore.Store, _ int) error {
	want := m.stale()
	for name := range m.keys {
		m.keys[name] = m.active
	}
	wantEarlier := m.countEarlier(func(k storeKey) bool { return k != m.active })
	for _, kept := range m.earlier {
		for i := range kept {
			kept[i].key = m.active
		}
	}
	report, err := s.Sweep(m.ctx, nil)
	return errors.Join(err, agree(report.EarlierMoved, wantEarlier), agree(report.Moved, want), agree(must(s.Status(m.ctx)).Unfinished(), ""))
}

func (m *storeModel) retireBelow(s *credstore.Store, arg int) error {
	version := m.active.version + 1 - uint32(arg%3)
	needed := version > m.active.version || m.uses(func(k storeKey) bool { return k.version < version })
	return refusal(s.RetireBelow(m.ctx, version), needed, credstore.ErrKeyChange)
}

func (m *storeModel) retirePhrase(s *credstore.Store, arg int) error {
	phrase := arg % len(m.vaults)
	refused := phrase >= m.active.phrase || m.uses(func(k storeKey) bool { return k.phrase == phrase })
	return refusal(s.RetirePhrase(m.ctx, keySets()[phrase].Fingerprint), refused, credstore.ErrKeyChange)
}
