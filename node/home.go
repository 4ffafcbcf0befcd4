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

// resolveParents removes each ".." from a path in the way that the operating system does.
// After a symbolic link, ".." leads to the parent of the link's target. filepath.Join
// would go to the parent of the link, and so to another home.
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

// inHome returns the path of a file in the home. If the options name no home, that is the
// folder "alknet" under the one that userDir returns.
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

// Tests replace these, to act as root in another user's home.
var (
	isRoot = func() bool { return os.Geteuid() == 0 }
	isOwn  = safefile.IsOwn
)

// hasOwnHome reports whether the home exists and belongs to this user. Only then does a
// call that merely reads write notes, so that reading never makes a home or alters someone
// else's.
func (n *Node) hasOwnHome() bool {
	home, err := n.configPath("")
	return err == nil && isOwn(home) && n.refuseRoot() == nil
}

// refuseRoot fails if root is running in another user's home. That user could not read the
// files that root made there. Nor may root give the files to that user, since they could
// hold a phrase of root's.
func (n *Node) refuseRoot() error {
	if !isRoot() {
		return nil
	}
	// The owner is that of the folder of phrases or, if there is none yet, of the home.
	for _, name := range []string{"phrases", ""} {
		path, _ := n.configPath(name)
		if _, err := os.Stat(path); err != nil {
			continue
		}
		if !isOwn(path) {
			return usagef("%s belongs to another user, who would not be able to read what root saves there: run this as that user", path)
		}
		break
	}
	return nil
}

// refuseRootForNewStore fails if root is about to make the default store in another user's
// home.
func (n *Node) refuseRootForNewStore() error {
	path, _ := n.defaultStore()
	if _, err := os.Stat(path); err == nil || n.location != "" {
		return nil
	}
	return n.refuseRoot()
}
