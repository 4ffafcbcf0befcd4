package sqlite

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
)

// absolute returns an absolute path to the file that the system would open for path.
// It differs from filepath.Abs on Unix, where ".." after a symbolic link means the
// parent of the link's target. That holds for a link in $PWD too.
func absolute(path string) (string, error) {
	if runtime.GOOS == "windows" {
		return filepath.Abs(path)
	}
	if !filepath.IsAbs(path) {
		dir, err := os.Getwd()
		if err != nil {
			return "", err
		}
		path = dir + "/" + path
	}
	resolved := "/"
	for part := range strings.SplitSeq(path, "/") {
		if part == ".." {
			resolved = followLinks(resolved)
		}
		resolved = filepath.Join(resolved, part)
	}
	return resolved, nil
}

// followLinks resolves the symbolic links in path. If it cannot, as when the path does
// not exist, it returns the path unchanged.
func followLinks(path string) string {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return path
	}
	return target
}

// checkLinks refuses a path that leads through a symbolic link whose target does not
// exist. The target may be on a disk that is not mounted, and a new store made there
// would be mistaken for the real one.
func checkLinks(path string) error {
	for ; path != filepath.Dir(path); path = filepath.Dir(path) {
		_, err := os.Stat(path)
		if !errors.Is(err, fs.ErrNotExist) {
			break
		}
		if target, err := os.Readlink(path); err == nil {
			return fmt.Errorf("%s is a link to %s, which does not exist", path, target)
		}
	}
	return nil
}

// files holds the paths of a database and of the two side files that SQLite keeps
// beside it while it is in use: the write-ahead log (WAL), and the shared memory in
// which processes index and lock that log.
type files struct{ main, wal, shm string }

func (d *db) files() files {
	main := followLinks(d.path)
	return files{main, main + "-wal", main + "-shm"}
}

func (f files) all() []string { return []string{f.main, f.wal, f.shm} }

// A stamp is a file's size and time of modification, by which a write to it can be
// noticed. It is the zero value for a missing file.
type stamp struct {
	exists         bool
	size, modified int64
}

func stampOf(path string) stamp {
	info, err := os.Stat(path)
	if err != nil {
		return stamp{}
	}
	return stamp{true, info.Size(), info.ModTime().UnixNano()}
}
