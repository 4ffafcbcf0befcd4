package phrasefile_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/secret"
)

const fingerprint = "0123456789abcdef"

// newFolder returns a folder in which the phrase is saved with no password.
func newFolder(t *testing.T) phrasefile.Folder {
	folder := phrasefile.Folder(filepath.Join(t.TempDir(), "phrases"))
	return must(folder, folder.Save(fingerprint, phrase, none))
}

func read(path ...string) string { return string(must(os.ReadFile(filepath.Join(path...)))) }

func TestOnlyFingerprintsAreListed(t *testing.T) {
	folder := newFolder(t)
	for _, name := range []string{"1123456789ABCDEF", "123456789abcdef", fingerprint + "0", "0123456x89abcdef", "retired", "ffffffffffffffff"} {
		must(0, os.WriteFile(folder.Path(name), nil, 0o600))
	}
	if got := must(folder.List()); !slices.Equal(got, []string{fingerprint, "ffffffffffffffff"}) {
		t.Errorf("got %q", got)
	}
	if got, err := phrasefile.Folder(folder.Path("absent")).List(); got != nil || err != nil {
		t.Errorf("a missing folder: got %q, %v", got, err)
	}
}

func TestAPhraseCountsAsSavedUnlessItIsSurelyAbsent(t *testing.T) {
	folder := newFolder(t)
	underAFile := phrasefile.Folder(folder.Path(fingerprint))
	if !folder.Has(fingerprint) || folder.Has("ffffffffffffffff") || underAFile.Has(fingerprint) {
		t.Error("Has is wrong")
	}
	if runtime.GOOS == "windows" {
		return
	}
	loop := phrasefile.Folder(folder.Path("loop"))
	must(0, os.Symlink("loop", string(loop)))
	if _, err := loop.List(); err == nil || !loop.Has(fingerprint) {
		t.Errorf("a folder that cannot be read is taken for an empty one: %v", err)
	}
	must(0, os.Symlink("unmounted", folder.Path("ffffffffffffffff")))
	if err := folder.Sync("ffffffffffffffff"); err == nil || !folder.Has("ffffffffffffffff") {
		t.Errorf("a broken link must count as saved, and must fail to sync: %v", err)
	}
}

func TestASavedPhraseIsNeverLost(t *testing.T) {
	folder := newFolder(t)
	if err := folder.Save(fingerprint, secret.Take([]byte("other")), none); !errors.Is(err, fs.ErrExist) {
		t.Errorf("saving twice: got %v", err)
	}
	wiped := secret.Copy([]byte("wiped"))
	wiped.Wipe()
	if folder.Protect(fingerprint, wiped, none) == nil || folder.Save("ffffffffffffffff", wiped, none) == nil {
		t.Error("a wiped phrase was written")
	}
	if got := read(string(folder), fingerprint); got != words+"\n" {
		t.Errorf("got %q", got)
	}
}

func TestProtectRewritesOnlyASavedPhrase(t *testing.T) {
	quickScrypt(t)
	folder := newFolder(t)
	must(0, folder.Protect(fingerprint, phrase, password))
	if got := openWithAge([]byte(read(folder.Path(fingerprint))), "correct horse"); got != words+"\n" {
		t.Errorf("got %q", got)
	}
	if err := folder.Protect("ffffffffffffffff", phrase, password); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("a phrase that is not saved: got %v", err)
	}
}

func TestRetiringTwiceKeepsBothFiles(t *testing.T) {
	folder := newFolder(t)
	first := must(folder.Retire(fingerprint))
	must(0, folder.Save(fingerprint, secret.Take([]byte("second")), none))
	second := must(folder.Retire(fingerprint))
	if first != filepath.Join(string(folder), "retired", fingerprint) || filepath.Dir(second) != filepath.Dir(first) {
		t.Errorf("the files went to %s and %s", first, second)
	}
	if read(first) != words+"\n" || read(second) != "second\n" || folder.Has(fingerprint) {
		t.Errorf("they hold %q and %q", read(first), read(second))
	}
}

func TestTheFirstReleasesNote(t *testing.T) {
	folder := newFolder(t)
	note := filepath.Join(string(folder), "..", "prepared-ab12")
	for _, c := range [][2]string{{"../elsewhere\n", ""}, {fingerprint + "\n", fingerprint}} {
		must(0, os.WriteFile(note, []byte(c[0]), 0o600))
		if got := folder.PreparedByRelease1("ab12"); got != c[1] || folder.PreparedByRelease1("ab") != "" {
			t.Errorf("%q: got %q", c[0], got)
		}
	}
	folder.ForgetRelease1Note("ab12")
	if got := folder.PreparedByRelease1("ab12"); got != "" {
		t.Errorf("once forgotten: got %q", got)
	}
}
