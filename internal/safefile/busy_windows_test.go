package safefile_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/alknet/vault/internal/safefile"
)

func TestAFileThatIsOpenElsewhereIsWaitedFor(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	if err := safefile.Create(path, nil); err != nil {
		t.Fatal(err)
	}
	held, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	if safefile.Remove(path) == nil {
		t.Fatal("an open file was removed, so nothing is shown")
	}
	time.AfterFunc(20*time.Millisecond, func() { _ = held.Close() })
	if err := safefile.Remove(path); err != nil {
		t.Error(err)
	}
}
