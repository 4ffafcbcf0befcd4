package privatefile

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"golang.org/x/sys/unix"
)

// The runtime folder comes first, because the system empties it at logout.
func makeFolder() (string, error) {
	return makeFolderInMemory(os.Getenv("XDG_RUNTIME_DIR"), "/dev/shm", os.TempDir())
}

// makeFolderInMemory uses the first of the parents that will do.
func makeFolderInMemory(parents ...string) (string, error) {
	var refusals []string
	for _, parent := range parents {
		if parent == "" {
			continue
		}
		path, err := makeFolderIfInMemory(parent)
		if err == nil {
			return path, nil
		}
		refusals = append(refusals, fmt.Sprintf("%s: %v", parent, err))
	}
	return "", fmt.Errorf("there is no place in memory for a private file (%s): set XDG_RUNTIME_DIR to a folder on a tmpfs",
		strings.Join(refusals, "; "))
}

func makeFolderIfInMemory(parent string) (string, error) {
	var system unix.Statfs_t
	err := unix.Statfs(parent, &system)
	if err != nil {
		return "", err
	}
	kind := uint32(system.Type) // the field's own type differs by processor
	if kind != unix.TMPFS_MAGIC && kind != unix.RAMFS_MAGIC {
		return "", errors.New("not a tmpfs or ramfs")
	}
	return makeFolderIn(parent)
}
