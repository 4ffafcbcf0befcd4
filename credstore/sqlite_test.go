package credstore_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/backend"
)

// onDisk returns the store's file and WAL. Reading them drops this process's
// locks, which is harmless with no other process about.
func (p place) onDisk() []byte {
	wal, err := os.ReadFile(p.location + "-wal")
	if !errors.Is(err, fs.ErrNotExist) {
		p.ok(err)
	}
	return append(must(os.ReadFile(p.location)), wal...)
}

func TestNoOldCiphertextAfterARotation(t *testing.T) {
	p, random := sqlitePlace(t), rand.New(rand.NewPCG(1, 2))
	s := p.create(numbered(5000))
	// Rows of changing sizes make SQLite move them between pages.
	for range 6 {
		changed := values{}
		for range 1500 {
			changed[fmt.Sprintf("name%05d", random.IntN(5000))] = strings.Repeat("x", random.IntN(400))
		}
		must(s.Import(p.ctx, changed.credentials(), true, nil))
	}
	p.ok(s.ActivateVersion(p.ctx, 3))
	must(s.Sweep(p.ctx, nil))

	current := map[string]bool{}
	data := regexp.MustCompile(`"data":"[A-Za-z0-9+/]{16}`)
	for _, match := range data.FindAll(p.backup(s), -1) {
		current[string(match)] = true
	}
	found := data.FindAll(p.onDisk(), -1)
	for _, match := range found {
		if !current[string(match)] {
			t.Fatalf("%s lingers", match)
		}
	}
	if len(found) < 5000 {
		t.Errorf("the search saw only %d envelopes", len(found))
	}
}

func TestNoOldCiphertextAfterSetOrDeleteInFormat1(t *testing.T) {
	p := sqlitePlace(t)
	s := p.createFormat1(values{"a": "1", "b": "2"})
	p.scrubs(func() error { return s.Set(p.ctx, "a", nil) }, p.record("a"))
	p.scrubs(func() error { return s.Delete(p.ctx, "b") }, p.record("b"))
}

func TestNoOldCiphertextAfterEarlierValuesGo(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(nil)
	// both returns a name's value as it was stored, and then as it is kept.
	both := func(name string) []backend.Record {
		p.set(s, name, "1")
		current := p.record(name)
		p.set(s, name, "2")
		return append(p.earlier(name), current)
	}
	p.scrubs(func() error { return s.Purge(p.ctx, "a") }, both("a")...)
	p.scrubs(func() error { return s.Destroy(p.ctx, "b") }, append(both("b"), p.record("b"))...)
	p.scrubs(func() error { return errors.Join(s.ActivateVersion(p.ctx, 3), failure(s.Sweep(p.ctx, nil))) }, both("c")...)
	p.ok(s.SetKeep(p.ctx, 1))
	p.scrubs(func() error { return s.Set(p.ctx, "d", nil) }, both("d")...)
	p.scrubs(func() error { return s.SetKeep(p.ctx, 0) }, both("e")...)
	p.scrubs(func() error { return s.Delete(p.ctx, "e") }, p.record("e"))
}

func TestPurgeScrubsALargeFileOrWarns(t *testing.T) {
	p := sqlitePlace(t)
	p.create(values{"large": strings.Repeat("x", 1<<20)})
	var warnings []string
	s := must(credstore.OpenWith(p.ctx, p.connect(), credstore.Phrases(phrase(0)), credstore.OpenOptions{Warn: func(m string) { warnings = append(warnings, m) }}))
	p.set(s, "a", "1", "2")
	purged := p.earlier("a")[0]
	ctx, _ := p.hurried(brief)
	var once sync.Once
	must(p.open(phrase(0)).Backup(p.ctx, io.Discard, func(int, int) { once.Do(func() { p.ok(s.Purge(ctx, "a")) }) }))
	if len(warnings) != 1 || !strings.Contains(warnings[0], "purge again") {
		t.Errorf("during a backup: %q", warnings)
	}
	p.scrubs(func() error { return s.Purge(p.ctx, "a") }, purged)
	if len(warnings) != 1 {
		t.Errorf("after the backup: %q", warnings)
	}
}

// scrubs checks that the first of the records is on disk before a change, and none after.
func (p place) scrubs(change func() error, records ...backend.Record) {
	p.Helper()
	if !bytes.Contains(p.onDisk(), records[0].Envelope) {
		p.Error("the search does not find the record")
	}
	p.ok(change())
	for _, r := range records {
		if bytes.Contains(p.onDisk(), r.Envelope) {
			p.Errorf("%s lingers", r.Name)
		}
	}
}

func TestOnlyCreateMakesAFileAndOnlyItsOwn(t *testing.T) {
	p := sqlitePlace(t)
	p.is(failure(credstore.PeekState(p.ctx, p.connect())), credstore.ErrNoStore)
	p.is(failure(os.Stat(filepath.Dir(p.location))), fs.ErrNotExist)
	p.create(nil)
	must(os.Stat(p.location + "-wal"))

	p.location = filepath.Join(t.TempDir(), "other.db")
	other := must(sql.Open("sqlite", p.location))
	must(other.ExecContext(p.ctx, "CREATE TABLE t (x)"))
	p.ok(other.Close())
	for _, content := range [][]byte{p.onDisk(), []byte("not a database, but somebody's notes\n")} {
		p.ok(os.WriteFile(p.location, content, 0o600))
		if _, err := credstore.Create(p.ctx, p.connect(), phrase(0)); err == nil || !bytes.Equal(p.onDisk(), content) {
			t.Errorf("over %.10q: got %v", content, err)
		}
	}
}
