package node

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/node/internal/notes"
)

// resolveParents takes ".." as the system does, which filepath.Join would not:
// after a link, it is the parent of the link's target.
func resolveParents(path string) string {
	parts := strings.Split(path, "/")
	for i, part := range slices.Backward(parts) {
		if part != ".." {
			continue
		}
		if head, err := filepath.EvalSymlinks(strings.Join(parts[:i+1], "/")); err == nil {
			return filepath.Join(head, filepath.Join(parts[i+1:]...))
		}
	}
	return path
}

func (n *Node) inHome(userDir func() (string, error), name string) (string, error) {
	if n.home != "" {
		return filepath.Join(n.home, name), nil
	}
	dir, err := userDir()
	return filepath.Join(dir, "alknet", name), err
}

func (n *Node) configPath(name string) (string, error) {
	path, err := n.inHome(os.UserConfigDir, name)
	if err != nil {
		return "", fmt.Errorf("there is no folder for phrases (%w): pass --home", err)
	}
	return path, nil
}

func (n *Node) phraseFolder() (phrasefile.Folder, error) {
	path, err := n.configPath("phrases")
	return phrasefile.Folder(path), err
}

func (n *Node) noteFolder() (notes.Folder, error) {
	path, err := n.configPath("notes")
	return notes.Folder(path), err
}

func (n *Node) defaultStore() (string, error) {
	path, err := n.inHome(userDataDir, "vault.db")
	if err != nil {
		return "", fmt.Errorf("%w: there is no data folder (%w)", credstore.ErrNoStore, err)
	}
	return path, nil
}

func userDataDir() (string, error) {
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // %LocalAppData%, which does not roam
	case "darwin":
		return os.UserConfigDir() // Application Support
	}
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	home, err := os.UserHomeDir()
	return filepath.Join(home, ".local", "share"), err
}

func (n *Node) isSaved(fingerprint string) bool {
	folder, err := n.phraseFolder()
	return err == nil && folder.Has(fingerprint)
}

// hasOwnHome reports whether a mere read may leave notes. It makes no home, and
// leaves another user's alone.
func (n *Node) hasOwnHome() bool {
	home, err := n.configPath("")
	return err == nil && safefile.IsOwn(home) && n.refuseRoot() == nil
}

// refuseRoot keeps root from making files that the home's owner could not read.
// To give them to the owner instead could hand over a phrase of root's.
func (n *Node) refuseRoot() error {
	if os.Geteuid() != 0 {
		return nil
	}
	for _, name := range []string{"phrases", ""} {
		path, _ := n.configPath(name)
		if _, err := os.Stat(path); err != nil {
			continue
		}
		if !safefile.IsOwn(path) {
			return usagef("%s belongs to another user, who could not read what root saves there: run this as that user", path)
		}
		break
	}
	return nil
}

// refuseRootAStore is refuseRoot for a command that may make the default store.
func (n *Node) refuseRootAStore() error {
	path, _ := n.defaultStore()
	if _, err := os.Stat(path); err == nil || n.location != "" {
		return nil
	}
	return n.refuseRoot()
}
