package privatefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/alknet/vault/secret"
)

func TestFolder(t *testing.T) {
	folder, err := NewFolder()
	if err != nil {
		t.Fatal(err)
	}
	warn := func(message string) { t.Error(message) }
	defer folder.Close(warn)
	value := secret.Copy([]byte("a\x00b"))
	path, err := folder.Write("key", value)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(path); string(got) != "a\x00b" {
		t.Errorf("read %q, %v", got, err)
	}
	for _, each := range []string{folder.path, path} {
		info, err := os.Stat(each)
		if err != nil {
			t.Fatal(err)
		}
		if runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has mode %v", each, info.Mode())
		}
	}
	for _, name := range []string{"key", "", filepath.Join("..", filepath.Base(folder.path), "other")} {
		if _, err := folder.Write(name, value); err == nil {
			t.Errorf("wrote %q", name)
		}
	}

	// As an editor leaves a backup.
	if err := os.Rename(path, path+"~"); err != nil {
		t.Fatal(err)
	}
	folder.Close(warn)
	if _, err := os.Stat(folder.path); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the folder is still there: %v", err)
	}
}

func TestAFolderThatCannotBeRemovedIsWarnedOf(t *testing.T) {
	var warning string
	dismissed := false
	folder := &Folder{path: filepath.Join(t.TempDir(), "no system takes this\x00name"), dismiss: func() { dismissed = true }}
	folder.Close(func(message string) { warning = message })
	if !strings.Contains(warning, "secrets may be left") || !dismissed {
		t.Errorf("got %q; the janitor was dismissed: %v", warning, dismissed)
	}
}
