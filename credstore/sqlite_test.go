package credstore_test

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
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

func TestNoOldCiphertextAfterSetOrDelete(t *testing.T) {
	p := sqlitePlace(t)
	s := p.create(values{"a": "1", "b": "2"})
	for name, change := range map[string]func() error{
		"a": func() error { return s.Set(p.ctx, "a", nil) },
		"b": func() error { return s.Delete(p.ctx, "b") },
	} {
		old := p.record(name).Envelope
		before := bytes.Contains(p.onDisk(), old)
		if p.ok(change()); !before || bytes.Contains(p.onDisk(), old) {
			t.Errorf("%s: found before: %v; found after", name, before)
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
