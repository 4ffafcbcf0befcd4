package privatefile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestOnlyMemoryWillDo(t *testing.T) {
	const onDisk = "." // the checkout
	path, err := makeFolderInMemory("", onDisk, "missing")
	if err == nil {
		_ = os.Remove(path)
		t.Fatalf("made %s", path)
	}
	if !strings.Contains(err.Error(), "(.: not a tmpfs or ramfs; missing: no such file or directory)") {
		t.Errorf("the error does not give the causes: %v", err)
	}

	path, err = makeFolderInMemory(onDisk, "/dev/shm")
	if err != nil {
		t.Fatal(err)
	}
	_ = os.Remove(path)
	if filepath.Dir(path) != "/dev/shm" {
		t.Errorf("made %s", path)
	}
}
