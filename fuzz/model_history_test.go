package fuzz_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore"
)

func (m *storeModel) nextChange(s *credstore.Store) int64 {
	var last int64
	must(0, s.Audit(m.ctx, func(e credstore.AuditEntry) error {
		last = e.Seq
		return nil
	}))
	return last + 1
}

// write gives a name a value, or none for nil.
func (m *storeModel) write(change int64, name string, value []byte) {
	old := m.values[name]
	if value != nil {
		m.keys[name] = m.active
	}
	if bytes.Equal(old, value) {
		return
	}
	if old != nil {
		m.earlier[name] = append(m.earlier[name], keptValue{old, m.since[name], change, m.active})
		m.trim(name, m.keep)
	}
	if m.changes[change] == nil {
		m.changes[change] = map[string][]byte{}
	}
	m.changes[change][name], m.last[name] = old, change
	m.values[name], m.since[name] = value, change
	if value == nil {
		delete(m.values, name)
		delete(m.keys, name)
	}
}

func (m *storeModel) trim(name string, n int) {
	m.earlier[name] = m.earlier[name][max(len(m.earlier[name])-n, 0):]
}

func (m *storeModel) countEarlier(match func(storeKey) bool) (n int) {
	for _, kept := range m.earlier {
		for _, k := range kept {
			if match(k.key) {
				n++
			}
		}
	}
	return n
}

func (m *storeModel) uses(match func(storeKey) bool) bool {
	return m.count(match)+m.countEarlier(match) > 0
}

func (m *storeModel) historyAgrees(s *credstore.Store, status credstore.Status) error {
	err := errors.Join(
		agree(status.Earlier, m.countEarlier(func(storeKey) bool { return true })),
		agree(status.EarlierStale, m.countEarlier(func(k storeKey) bool { return k != m.active })))
	for name, kept := range m.earlier {
		for _, k := range kept {
			value, errGet := s.GetAt(m.ctx, name, k.until-1)
			err = errors.Join(err, errGet, agree(holds(value, k.value), true))
		}
	}
	return err
}

func (m *storeModel) importSome(s *credstore.Store, arg int) error {
	var credentials credstore.Credentials
	change, value := m.nextChange(s), fmt.Sprint(arg/6)
	for i := range 3 {
		name := fmt.Sprint((arg + i) % 6)
		credentials = append(credentials, credstore.Credential{Name: name, Value: text(value)})
		if string(m.values[name]) != value {
			m.write(change, name, []byte(value))
		}
	}
	return failure(s.Import(m.ctx, credentials, true, nil))
}

func (m *storeModel) revert(s *credstore.Store, arg int) error {
	name := fmt.Sprint(arg % 6)
	kept := m.earlier[name]
	if len(kept) > 0 {
		m.write(m.nextChange(s), name, kept[len(kept)-1].value)
	}
	return refusal(failure(s.Revert(m.ctx, name, credstore.Previous)), len(kept) == 0, credstore.ErrNotFound)
}

func (m *storeModel) revertChange(s *credstore.Store, arg int) error {
	next := m.nextChange(s)
	change := next - 1 - int64(arg%4)
	possible := len(m.changes[change]) > 0
	for name, before := range m.changes[change] {
		kept := slices.ContainsFunc(m.earlier[name], func(k keptValue) bool { return k.until == change })
		possible = possible && m.last[name] == change && (before == nil || kept)
	}
	if possible {
		for name, before := range m.changes[change] {
			m.write(next, name, before)
		}
	}
	return agree(failure(s.RevertChange(m.ctx, change)) == nil, possible)
}

// asOf returns a name's value as of a change, and whether the store must still have it.
func (m *storeModel) asOf(name string, to int64) (value []byte, kept bool) {
	for change := to + 1; change <= m.last[name]; change++ {
		if before, altered := m.changes[change][name]; altered {
			return before, before == nil || slices.ContainsFunc(m.earlier[name], func(k keptValue) bool { return k.until == change })
		}
	}
	return m.values[name], true
}

func (m *storeModel) revertPrefix(s *credstore.Store, arg int) error {
	next, prefix := m.nextChange(s), []string{"", "", "1"}[arg%3]
	to := max(next-1-int64(arg/3), 1)
	then, allKept := map[string][]byte{}, true
	for name := range m.last {
		if value, kept := m.asOf(name, to); strings.HasPrefix(name, prefix) {
			then[name], allKept = value, allKept && kept
		}
	}
	if _, err := s.RevertWith(m.ctx, credstore.RevertOptions{Prefix: prefix, To: to}); err != nil {
		return refusal(err, !allKept || len(then) == 0, credstore.ErrNotFound)
	}
	for name, value := range then {
		if !bytes.Equal(m.values[name], value) {
			m.write(next, name, value)
		}
	}
	return nil
}

// changesAgree holds the names of each logged change against the model's.
func (m *storeModel) changesAgree(s *credstore.Store) error {
	changes := must(s.Changes(m.ctx, credstore.ChangesOptions{}))
	err := agree(len(changes), len(m.changes))
	for _, c := range changes {
		err = errors.Join(err, agree(len(c.Names), len(m.changes[c.Seq])))
		for _, n := range c.Names {
			before, altered := m.changes[c.Seq][n.Name]
			after, _ := m.asOf(n.Name, c.Seq)
			err = errors.Join(err, agree(altered, true), agree(n.Effect == credstore.Added, before == nil), agree(n.Effect == credstore.Removed, after == nil))
		}
	}
	return err
}

func (m *storeModel) purge(s *credstore.Store, arg int) error {
	name := fmt.Sprint(arg % 6)
	m.trim(name, 0)
	return m.file.leavesNoTrace(func() error { return refusal(s.Purge(m.ctx, name), m.last[name] == 0, credstore.ErrNotFound) })
}

func (m *storeModel) setKeep(s *credstore.Store, arg int) error {
	m.keep = arg % 5
	for name := range m.earlier {
		m.trim(name, m.keep)
	}
	return m.file.leavesNoTrace(func() error { return s.SetKeep(m.ctx, m.keep) })
}
