package fuzz_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/alknet/vault/credstore"
)

// A storeFile is a SQLite store, as someone with no phrase sees it.
type storeFile string

type row struct {
	name                string
	generation, version int64
	tag, envelope       []byte
}

func (f storeFile) exec(statement string, args ...any) {
	db := must(sql.Open("sqlite", string(f)))
	_, err := db.Exec(statement, args...)
	must(0, errors.Join(err, db.Close()))
}

// rows returns those of a name, or all for "".
func (f storeFile) rows(table, name string) (all []row) {
	db := must(sql.Open("sqlite", string(f)))
	rows := must(db.Query("SELECT name, generation, key_version, tag, envelope FROM "+table+" WHERE ? IN (name, '')", name))
	for rows.Next() {
		var r row
		must(0, rows.Scan(&r.name, &r.generation, &r.version, &r.tag, &r.envelope))
		all = append(all, r)
	}
	return must(all, errors.Join(rows.Err(), rows.Close(), db.Close()))
}

func (f storeFile) put(table string, r row) {
	f.exec("INSERT OR REPLACE INTO "+table+" (name, generation, key_version, tag, envelope) VALUES (?, ?, ?, ?, ?)",
		r.name, r.generation, r.version, r.tag, string(r.envelope))
}

// leavesNoTrace checks that the earlier values which destroy removes are in none of the files.
func (f storeFile) leavesNoTrace(destroy func() error) error {
	before := f.rows("alknet_history", "")
	if err := destroy(); err != nil {
		return err
	}
	wal, _ := os.ReadFile(string(f) + "-wal")
	disk := append(must(os.ReadFile(string(f))), wal...)
	left := slices.Concat(f.rows("alknet_history", ""), f.rows("alknet_records", ""))
	for _, r := range before {
		gone := !slices.ContainsFunc(left, func(l row) bool { return bytes.Equal(l.envelope, r.envelope) })
		if gone && bytes.Contains(disk, r.envelope) {
			return fmt.Errorf("a destroyed value of %q is still on the disk", r.name)
		}
	}
	return nil
}

// revivePurged puts a purged value back. Whatever is written next, a store that
// verifies does not give it out.
func (m *storeModel) revivePurged(s *credstore.Store, arg int) error {
	_, name := m.words.name(arg)
	kept, rows := m.earlier[name], m.file.rows("alknet_history", name)
	if len(kept) == 0 {
		return nil
	}
	err := m.purge(s, arg)
	m.file.put("alknet_history", rows[0])
	for round := range 3 {
		verifies := failure(s.Verify(m.ctx, nil)) == nil
		if verifies && slices.ContainsFunc(kept, func(k keptValue) bool { return failure(s.GetAt(m.ctx, name, k.until-1)) == nil }) {
			return fmt.Errorf("after %d writes the store verifies, and gives a purged value", round)
		}
		err = errors.Join(err, m.set(s, arg%6+6*(100+round)))
	}
	return errors.Join(err, m.purge(s, arg))
}

// sealOldValue has a view made while an old record is back. Once that is mended, a
// store that verifies has the right view.
func (m *storeModel) sealOldValue(s *credstore.Store, arg int) error {
	const newValue = 6 * 200
	renew := func() error { return m.addGrant(s, arg%6*2) }
	_, name := m.words.name(arg)
	err := m.set(s, arg%6)
	old := m.file.rows("alknet_records", name)[0]
	err = errors.Join(err, m.set(s, arg%6+newValue))
	current := m.file.rows("alknet_records", name)[0]
	m.file.put("alknet_records", old)
	err = errors.Join(err, renew())
	m.file.put("alknet_records", current)
	if failure(s.Verify(m.ctx, nil)) == nil {
		err = errors.Join(err, m.viewsAgree(must(s.Status(m.ctx))))
	}
	return errors.Join(err, renew())
}
