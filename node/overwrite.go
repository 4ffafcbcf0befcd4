package node

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/internal/phrasetext"
)

// CheckOverwrite returns an error if the file at path must not be overwritten. Call it
// before replacing a file that the user named. It refuses any store, backup or phrase
// file, and any file from which this node reads a secret.
func (n *Node) CheckOverwrite(path string) error {
	if err := n.refuseOwnFile(path); err != nil {
		return err
	}
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && !info.Mode().IsRegular() {
		return nil
	}
	kind, err := preciousKind(path)
	if kind != "" {
		return fmt.Errorf("%s is %s, which is never replaced: choose another file", path, kind)
	}
	return err
}

// refuseOwnFile fails if path is the node's store, lies among its saved phrases, or holds
// one of its secrets. It must not open the file: when a process closes a file, it loses
// every lock that SQLite holds on it.
func (n *Node) refuseOwnFile(path string) error {
	given := slices.Concat(n.keys.Files, n.grant.identityFiles(), []string{n.keys.PassphraseFile, n.keys.PasswordFile})
	switch {
	case n.isStoreFile(path):
		return fmt.Errorf("%s is the store itself: choose another file", path)
	case n.isAmongPhrases(path):
		return fmt.Errorf("%s is among the phrase files: choose another folder", path)
	case slices.ContainsFunc(given, func(file string) bool { return sameFile(file, path) }):
		return fmt.Errorf("%s holds a phrase, password or key that is in use: choose another file", path)
	}
	return nil
}

// preciousKind looks at the start of a file. If that is a store, a backup or a phrase,
// which could not be made again, it says which. Otherwise it returns "".
func preciousKind(path string) (string, error) {
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer func() { _ = f.Close() }()
	start, err := input.Read(io.LimitReader(f, int64(input.Phrase.Bytes)), input.Phrase)
	if err != nil {
		return "", err
	}
	defer clear(start)
	const logMark = "\x37\x7f\x06" // SQLite's write-ahead log, which may hold a store's latest changes
	switch {
	case bytes.HasPrefix(start, []byte("SQLite format 3\x00")), bytes.HasPrefix(start, []byte(logMark)):
		return "a store or other database", nil
	case isBackup(start):
		return "a backup", nil
	case isPhraseFile(bytes.Clone(start)):
		return "a phrase file", nil
	}
	return "", nil
}

// isBackup reports whether a file starts as a backup does. It allows for a BOM and for
// UTF-16, since some shells save output in that way.
func isBackup(start []byte) bool {
	ascii := bytes.ReplaceAll(start[:min(len(start), 64)], []byte{0}, nil)
	defer clear(ascii)
	return bytes.HasPrefix(bytes.TrimLeft(ascii, "\ufeff\xff\xfe \r\n"), []byte(backupMark))
}

// isPhraseFile reports whether content holds a phrase, or is an age file under a password.
// It clears content, unless that is encrypted.
func isPhraseFile(content []byte) bool {
	sealed, text, _ := phrasefile.Decode(content)
	if sealed != nil {
		return sealed.HasPassword()
	}
	defer clear(text)
	phrase, err := phrasetext.Parse(text)
	phrase.Wipe()
	return err == nil
}

// isAmongPhrases reports whether path is in the folder of saved phrases, or of retired
// ones.
func (n *Node) isAmongPhrases(path string) bool {
	folder, err := n.phraseFolder()
	dir := filepath.Dir(path)
	return err == nil && (sameFile(dir, string(folder)) || sameFile(dir, string(folder.Retired())))
}

// isStoreFile reports whether path is the store's SQLite file, or one that SQLite keeps
// beside it or may come to make there.
func (n *Node) isStoreFile(path string) bool {
	if n.isPostgres() {
		return false
	}
	store, err := filepath.EvalSymlinks(n.storeName())
	if err != nil {
		return false
	}
	beside := sameFile(filepath.Dir(path), filepath.Dir(store))
	for _, suffix := range []string{"", "-wal", "-shm", "-journal"} {
		if sameFile(path, store+suffix) || beside && filepath.Base(path) == filepath.Base(store+suffix) {
			return true
		}
	}
	return false
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
