package seen_test

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/seen"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func markAt(seq int64) seen.Mark {
	return seen.Mark{Head: auditlog.Head{Seq: seq, Hash: []byte{1}}, Grants: []byte{2}}
}

func TestMarksArePrivateAndAFailureKeepsTheOldOne(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "seen")
	store := seen.In(folder, "id", "here")
	store.Recall()
	store.Remember(markAt(1))
	files, err := filepath.Glob(filepath.Join(folder, "*"))
	check(t, err)
	for _, path := range append(files, folder) {
		if info, err := os.Stat(path); err != nil || info.Mode()&0o077 != 0 {
			t.Errorf("%s is open to others: %v", path, err)
		}
	}

	check(t, os.WriteFile(filepath.Join(folder, "7.01.02"), nil, 0o600)) // of no store
	tooLong := markAt(2)
	tooLong.Hash = make([]byte, 200)
	store.Remember(tooLong)
	if mark, _ := store.Recall(); mark.Seq != 1 {
		t.Errorf("got %+v", mark)
	}

	check(t, errors.Join(os.Remove(files[0]), os.MkdirAll(filepath.Join(files[0], "in the way"), 0o700)))
	if store.Forget() == nil {
		t.Error("a mark that is still there counts as forgotten")
	}
}

// A mark there could never be replaced, so its alarm could never be ended.
func TestAFolderThatCannotBeWrittenIsNotUsed(t *testing.T) {
	folder, err := os.MkdirTemp("", "seen") // where another user can reach it
	check(t, err)
	defer func() { check(t, errors.Join(os.Chmod(folder, 0o700), os.RemoveAll(folder))) }()
	store := seen.In(folder, "id", "here")
	store.Remember(markAt(1))
	check(t, os.Chmod(folder, 0o555))
	if os.Geteuid() == 0 {
		check(t, syscall.Seteuid(65534))
		defer func() { check(t, syscall.Seteuid(0)) }()
	}
	if mark, usable := store.Recall(); usable || mark.Seq != 0 || store.Forget() != nil {
		t.Errorf("got %+v, %v", mark, usable)
	}
}
