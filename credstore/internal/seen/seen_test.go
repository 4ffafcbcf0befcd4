package seen_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/seen"
)

func TestTheHighestMarkOfEachStoreCounts(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "notes", "seen")
	store, copied := seen.In(folder, "id", "here"), seen.In(folder, "id", "there")
	want := func(s seen.Store, seq int64) {
		t.Helper()
		if mark, usable := s.Recall(); !usable || mark.Seq != seq {
			t.Errorf("got %+v, %v; want change %d", mark, usable, seq)
		}
	}
	want(store, 0)
	for _, seq := range []int64{9, 10, 8} { // the last is from a command that was slower
		store.Remember(seen.Mark{Head: auditlog.Head{Seq: seq, Hash: []byte{1}}, Grants: []byte{2}})
	}
	if err := os.WriteFile(filepath.Join(folder, ".DS_Store"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	want(store, 10)
	want(copied, 0)
	if err := store.Forget(); err != nil {
		t.Fatal(err)
	}
	want(store, 0)
	if _, usable := seen.In(filepath.Join(folder, ".DS_Store", "seen"), "id", "here").Recall(); usable {
		t.Error("a folder that cannot be made is usable")
	}
}
