package fuzz_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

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

// writeAll writes the values that differ from the current ones, and checks that the
// store has reported just their names.
func (m *storeModel) writeAll(change int64, values map[string][]byte, reported []credstore.ChangedName) error {
	var want []string
	for _, name := range under(values, "") {
		if !bytes.Equal(m.values[name], values[name]) {
			want = append(want, name)
			m.write(change, name, values[name])
		}
	}
	return sameNames(namesOf(reported), want)
}

func namesOf(changed []credstore.ChangedName) (names []string) {
	for _, c := range changed {
		names = append(names, c.Name)
	}
	return names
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
		typed, name := m.words.name(arg + 2*i) // never both forms of one name
		credentials = append(credentials, credstore.Credential{Name: typed, Value: text(value)})
		if string(m.values[name]) != value {
			m.write(change, name, []byte(value))
		}
	}
	return failure(s.Import(m.ctx, credentials, true, nil))
}

func (m *storeModel) revert(s *credstore.Store, arg int) error {
	typed, name := m.words.name(arg)
	kept := m.earlier[name]
	if len(kept) > 0 {
		m.write(m.nextChange(s), name, kept[len(kept)-1].value)
	}
	return refusal(failure(s.Revert(m.ctx, typed, credstore.Previous)), len(kept) == 0, credstore.ErrNotFound)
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
	next, prefix := m.nextChange(s), ""
	if arg%5 > 1 {
		prefix, _ = m.words.prefix(arg)
	}
	to := max(next-1-int64(arg/3), 1)
	then, allKept := map[string][]byte{}, true
	for _, name := range under(m.last, prefix) {
		value, kept := m.asOf(name, to)
		then[name], allKept = value, allKept && kept
	}
	report, err := s.RevertWith(m.ctx, credstore.RevertOptions{Prefix: prefix, To: to})
	if err != nil {
		return refusal(err, !allKept || len(then) == 0, credstore.ErrNotFound)
	}
	return m.writeAll(next, then, report.Names)
}

// changesAgree holds the logged changes under a prefix, and their names, against the model's.
func (m *storeModel) changesAgree(s *credstore.Store, prefix string) error {
	changes, count := must(s.Changes(m.ctx, credstore.ChangesOptions{Prefix: prefix})), 0
	for _, names := range m.changes {
		count += min(len(under(names, prefix)), 1)
	}
	err := agree(len(changes), count)
	for _, c := range changes {
		err = errors.Join(err, sameNames(namesOf(c.Names), under(m.changes[c.Seq], prefix)))
		for _, n := range c.Names {
			before, altered := m.changes[c.Seq][n.Name]
			after, _ := m.asOf(n.Name, c.Seq)
			err = errors.Join(err, agree(altered, true), agree(n.Effect == credstore.Added, before == nil), agree(n.Effect == credstore.Removed, after == nil))
		}
	}
	return err
}

func (m *storeModel) purge(s *credstore.Store, arg int) error {
	typed, name := m.words.name(arg)
	m.trim(name, 0)
	return m.file.leavesNoTrace(func() error { return refusal(s.Purge(m.ctx, typed), m.last[name] == 0, credstore.ErrNotFound) })
}

func (m *storeModel) setKeep(s *credstore.Store, arg int) error {
	m.keep = arg % 5
	for name := range m.earlier {
		m.trim(name, m.keep)
	}
	return m.file.leavesNoTrace(func() error { return s.SetKeep(m.ctx, m.keep) })
}
