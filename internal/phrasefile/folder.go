package phrasefile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/secret"
)

// Folder is where phrases are saved, each under its fingerprint.
type Folder string

// IsFingerprint reports whether s has the form of a fingerprint.
func IsFingerprint(s string) bool { return len(s) == 16 && strings.Trim(s, "0123456789abcdef") == "" }

// Path returns where a phrase is saved.
func (f Folder) Path(fingerprint string) string { return filepath.Join(string(f), fingerprint) }

// Retired returns the folder that retired phrases are moved to.
func (f Folder) Retired() Folder { return Folder(f.Path("retired")) }

// Has reports whether there is a file for a phrase. If it cannot tell, it reports true, so
// that the caller goes on to read the file and meets the real error.
func (f Folder) Has(fingerprint string) bool {
	_, err := os.Lstat(f.Path(fingerprint))
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR)
}

// List returns the fingerprints of the saved phrases, sorted.
func (f Folder) List() (fingerprints []string, err error) {
	entries, err := os.ReadDir(string(f))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if IsFingerprint(entry.Name()) {
			fingerprints = append(fingerprints, entry.Name())
		}
	}
	return fingerprints, err
}

// Save writes a phrase's file and syncs it. If there is one already, it fails with
// [fs.ErrExist].
func (f Folder) Save(fingerprint string, phrase, password secret.Bytes) error {
	content, err := Encode(phrase, password)
	if err != nil {
		return err
	}
	defer clear(content)
	return safefile.Create(f.Path(fingerprint), content)
}

// Sync makes sure that a phrase's file is on the disk, in case another program has only
// just written it.
func (f Folder) Sync(fingerprint string) error { return safefile.Sync(f.Path(fingerprint)) }

// Protect rewrites a saved phrase under another password, or under none.
func (f Folder) Protect(fingerprint string, phrase, password secret.Bytes) error {
	target, old, err := safefile.Resolve(f.Path(fingerprint))
	if err != nil {
		return err
	}
	content, err := Encode(phrase, password)
	if err != nil {
		return err
	}
	defer clear(content)
	return safefile.Replace(target, old, content)
}

// Retire moves a saved phrase to the folder of retired ones, and returns its new path. A
// phrase is never deleted or overwritten, because funds or logins may depend on it.
func (f Folder) Retire(fingerprint string) (string, error) {
	to := f.Retired().Path(fingerprint)
	if f.Retired().Has(fingerprint) {
		to += time.Now().UTC().Format(".20060102T150405.000")
	}
	return to, safefile.Move(f.Path(fingerprint), to)
}

// oldNote returns the path of the file in which release 1 named the phrase that it had
// made for a store. The file does not say whether anyone has seen that phrase.
func (f Folder) oldNote(storeID string) string {
	return filepath.Join(filepath.Dir(string(f)), "prepared-"+storeID)
}

// PreparedByRelease1 returns the phrase that release 1 last made for a store, or "".
func (f Folder) PreparedByRelease1(storeID string) string {
	note, _ := os.ReadFile(f.oldNote(storeID)) // usually there is none
	if fingerprint := strings.TrimSpace(string(note)); IsFingerprint(fingerprint) {
		return fingerprint
	}
	return ""
}

// ForgetRelease1Note removes the file that [Folder.PreparedByRelease1] reads, if there is
// one.
func (f Folder) ForgetRelease1Note(storeID string) { _ = os.Remove(f.oldNote(storeID)) }
