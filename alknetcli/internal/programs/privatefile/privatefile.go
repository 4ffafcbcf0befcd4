// Package privatefile keeps secrets in files for as long as another program
// needs them.
//
// On Linux the files are in memory, and elsewhere in the temporary folder. On
// Unix they are removed even if this process is killed.
package privatefile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/alknet/vault/internal/busyfile"
	"github.com/alknet/vault/secret"
)

// Folder is a folder that only this user can enter.
type Folder struct {
	path    string
	dismiss func() // ends the janitor
}

// NewFolder makes an empty folder. Defer Close.
func NewFolder() (*Folder, error) {
	path, err := makeFolder()
	if err != nil {
		return nil, err
	}
	dismiss, err := startJanitor(path)
	if err != nil {
		return nil, errors.Join(err, os.Remove(path))
	}
	return &Folder{path, dismiss}, nil
}

// makeFolderIn returns an absolute path, since programs change their folder.
func makeFolderIn(parent string) (string, error) {
	parent, err := filepath.Abs(parent)
	if err != nil {
		return "", err
	}
	return os.MkdirTemp(parent, "alknet-")
}

// Write makes a new file in the folder, and never replaces one.
func (f *Folder) Write(name string, value secret.Bytes) (path string, err error) {
	if !filepath.IsLocal(name) {
		return "", fmt.Errorf("%q cannot be the name of a private file", name)
	}
	path = filepath.Join(f.path, name)
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return "", err
	}
	err = value.Expose(func(b []byte) error {
		_, err := file.Write(b)
		return err
	})
	err = errors.Join(err, file.Close())
	if err != nil {
		return "", err
	}
	return path, nil
}

// Close removes the folder with all that is in it, and may be repeated. A failure is
// only warned of, since the work is done by then.
func (f *Folder) Close(warn func(string)) {
	defer f.dismiss()
	if err := busyfile.Retry(func() error { return os.RemoveAll(f.path) }); err != nil {
		warn(fmt.Sprintf("secrets may be left in %s: %v", f.path, err))
	}
}
