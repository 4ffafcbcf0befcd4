package sqlite

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A fixture is a backend under test, with the checks that the tests share.
type fixture struct {
	*testing.T
	db *db
}

// open returns a backend with connections of its own, as another process would have.
func open(t *testing.T, path string) fixture {
	t.Helper()
	f := fixture{T: t}
	b, err := Open(path)
	f.ok(err)
	f.db = backend.Unwrap(b).(*db)
	t.Cleanup(func() {
		if n := f.db.pool.Stats().InUse; n > 0 {
			t.Errorf("%d connections were never given back", n)
		}
		f.ok(b.Close())
	})
	return f
}

// created returns a new store whose state is "first".
func created(t *testing.T) fixture {
	t.Helper()
	f := open(t, filepath.Join(t.TempDir(), "home", "vault.db"))
	f.ok(f.create())
	return f
}

// atRest is like created, but no connection is open, so there are no side files.
func atRest(t *testing.T) fixture {
	t.Helper()
	f := created(t)
	f.ok(f.db.Close())
	return f.reopened()
}

func (f fixture) reopened() fixture { return open(f.T, f.db.path) }

func stateOf(body string) backend.State { return backend.State{Body: []byte(body), Tag: []byte("tag")} }

func (f fixture) create() error {
	return f.db.Create(f.Context(), func(w backend.Writer, _ bool) error { return w.PutState(stateOf("first")) })
}

func (f fixture) write(body string) error {
	return f.db.WriteTx(f.Context(), func(w backend.Writer) error { return w.PutState(stateOf(body)) })
}

// read returns the state's body, and calls meanwhile before the transaction ends.
func (f fixture) read(ctx context.Context, meanwhile func()) (body string, err error) {
	err = f.db.ReadTx(ctx, func(r backend.Reader) error {
		state, err := r.State()
		body = string(state.Body)
		meanwhile()
		return err
	})
	return body, err
}

// holds checks the state's body, by both ways of reading it.
func (f fixture) holds(want string) {
	f.Helper()
	body, err := f.read(f.Context(), func() {})
	f.ok(err)
	state, _, err := f.db.Get(f.Context(), "name")
	f.ok(err)
	if body != want || string(state.Body) != want {
		f.Errorf("read %q and %q, want %q", body, state.Body, want)
	}
}

func (f fixture) exec(statements string, args ...any) {
	f.Helper()
	_, err := f.db.pool.ExecContext(f.Context(), statements, args...)
	f.ok(err)
}

func (f fixture) stat(path string) fs.FileInfo {
	f.Helper()
	info, err := os.Stat(path)
	f.ok(err)
	return info
}

// onDisk reports whether text is in the store's file or its WAL. Reading them drops
// this process's locks, which is harmless while no other process uses the store.
func (f fixture) onDisk(text string) bool {
	f.Helper()
	main, err := os.ReadFile(f.db.path)
	f.ok(err)
	wal, err := os.ReadFile(f.db.path + "-wal")
	f.ok(err)
	return bytes.Contains(append(main, wal...), []byte(text))
}

func (f fixture) ok(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f fixture) is(err, want error) {
	f.Helper()
	if !errors.Is(err, want) {
		f.Errorf("got error %v, want %v", err, want)
	}
}

func (f fixture) says(err error, words string) {
	f.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		f.Errorf("got error %v, want one that says %q", err, words)
	}
}
