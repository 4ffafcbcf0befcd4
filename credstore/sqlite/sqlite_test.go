package sqlite

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"testing"

	"github.com/alknet/vault/credstore/internal/backend"
)

// A build of SQLite may have these settings by default. So they are also tried on a
// connection that starts without them, as it would in another build.
func TestEveryConnectionSyncsAndZeroes(t *testing.T) {
	f := created(t)
	conn, err := f.db.pool.Conn(t.Context())
	f.ok(err)
	defer func() { f.ok(conn.Close()) }()

	check := func(when string) {
		const full = "2"
		for name, want := range map[string]string{"synchronous": full, "fullfsync": "1", "secure_delete": "1", "journal_mode": "wal"} {
			var got string
			f.ok(conn.QueryRowContext(t.Context(), "PRAGMA "+name).Scan(&got))
			if got != want {
				t.Errorf("%s: %s is %s, want %s", when, name, got, want)
			}
		}
	}
	check("as opened")
	query, err := url.ParseQuery(settings)
	f.ok(err)
	for _, pragma := range append([]string{"synchronous(OFF)", "fullfsync(0)", "secure_delete(0)"}, query["_pragma"]...) {
		_, err := conn.ExecContext(t.Context(), "PRAGMA "+pragma)
		f.ok(err)
	}
	check("from weaker defaults")
}

func TestOnlyCreateMakesAStore(t *testing.T) {
	f := open(t, filepath.Join(t.TempDir(), "vault.db"))
	findsNone := func() {
		_, errRead := f.read(t.Context(), func() {})
		_, _, errGet := f.db.Get(t.Context(), "name")
		for _, err := range []error{errRead, errGet, f.write("second")} {
			f.is(err, backend.ErrNoStore)
		}
	}
	findsNone()
	if f.db.Scrub(t.Context(), backend.Thorough) == nil {
		t.Error("a store that does not exist was scrubbed")
	}
	_, err := os.Stat(f.db.path)
	f.is(err, fs.ErrNotExist)

	f.ok(os.WriteFile(f.db.path, nil, 0o600))
	findsNone()
	for _, want := range []bool{true, false} {
		f.ok(f.db.Create(t.Context(), func(_ backend.Writer, fresh bool) error {
			if fresh != want {
				t.Errorf("fresh is %v, want %v", fresh, want)
			}
			return nil
		}))
	}
}

func TestCreateLeavesOtherFilesAlone(t *testing.T) {
	f := open(t, filepath.Join(t.TempDir(), "other.db"))
	f.ok(os.WriteFile(f.db.path, []byte("These are somebody's notes, and no database.\n"), 0o600))
	f.says(f.create(), "not a database")

	f = f.reopened()
	f.ok(os.Truncate(f.db.path, 0))
	f.exec("CREATE TABLE other (x)")
	f.says(f.create(), "other tables")
}

func TestAWriteThatFailsStoresNothing(t *testing.T) {
	f, abort := created(t), errors.New("abort")
	f.is(f.db.WriteTx(t.Context(), func(w backend.Writer) error {
		f.ok(w.PutState(stateOf("aborted")))
		return abort
	}), abort)
	f.holds("first")

	ctx, cancel := context.WithCancel(t.Context())
	f.is(f.db.WriteTx(ctx, func(w backend.Writer) error {
		cancel()
		return w.PutState(stateOf("cancelled"))
	}), context.Canceled)
	f.holds("first")
}

func TestAFullDiskIsNamed(t *testing.T) {
	f, temporary := created(t), t.TempDir()
	t.Setenv("SQLITE_TMPDIR", f.db.path) // not a folder, so SQLite passes over it
	t.Setenv("TMPDIR", temporary)
	t.Setenv("TMP", temporary) // for Windows
	f.exec("PRAGMA max_page_count = 1")
	err := f.write(string(make([]byte, 100<<10)))
	f.says(err, "no room in "+filepath.Dir(f.db.Location()))
	f.says(err, "temporary folder "+temporary)
	if errors.Is(err, backend.ErrOutcomeUnknown) {
		t.Errorf("a certain failure is called unknown: %v", err)
	}
	f.holds("first")
}

func TestARefusedCommitIsACertainFailure(t *testing.T) {
	f := created(t)
	f.exec(`PRAGMA foreign_keys = 1; CREATE TABLE parent (id PRIMARY KEY);
		CREATE TABLE child (id REFERENCES parent DEFERRABLE INITIALLY DEFERRED)`)
	err := f.db.WriteTx(t.Context(), func(w backend.Writer) error {
		f.ok(w.(*tx).exec("INSERT INTO child VALUES (1)"))
		return w.PutState(stateOf("second"))
	})
	if err == nil || errors.Is(err, backend.ErrOutcomeUnknown) {
		t.Errorf("got %v", err)
	}
	f.holds("first")
}
