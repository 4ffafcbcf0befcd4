package keysource

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

func TestMain(m *testing.M) {
	phrasefile.WorkFactor = 1
	os.Exit(m.Run())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// The first two have the same words. The passphrase of withPassphrase is "TREZOR".
var plain, withPassphrase, other = vectors.Keys()[0], vectors.Keys()[1], vectors.Keys()[3]

var errGaveUp = errors.New("the user gave up")

// unreadable is an answer that the terminal fails to read.
const unreadable = "unreadable"

// A session is a set of keys, with a person who gives some answers and then gives up.
type session struct {
	*Keys
	t                          *testing.T
	folder                     phrasefile.Folder
	answers, prompts, warnings []string
}

func newSession(t *testing.T, answers ...string) *session {
	s := &session{t: t, folder: phrasefile.Folder(t.TempDir()), answers: answers}
	s.Keys = &Keys{Options: Options{
		Tries:  3,
		Folder: func() (phrasefile.Folder, error) { return s.folder, nil },
		Warn:   func(message string) { s.warnings = append(s.warnings, message) },
		CanAsk: func() bool { return len(answers) > 0 },
		Ask:    s.answer,
	}}
	t.Cleanup(s.Close)
	return s
}

func (s *session) answer(q Question) (secret.Bytes, error) {
	s.prompts = append(s.prompts, q.Prompt)
	if len(s.prompts) > len(s.answers) {
		return secret.Bytes{}, errGaveUp
	}
	answer := s.answers[len(s.prompts)-1]
	if answer == unreadable {
		return secret.Bytes{}, input.Errorf("the answer is unreadable")
	}
	return secret.Make(len(answer), func(b []byte) error {
		copy(b, answer)
		return nil
	})
}

func (s *session) save(set vectors.KeySet, password string) *session {
	words := secret.Take([]byte(set.Phrase))
	defer words.Wipe()
	return must(s, s.folder.Save(set.Fingerprint, words, secret.Take([]byte(password))))
}

func (s *session) file(content string) string {
	path := filepath.Join(s.t.TempDir(), "file")
	return must(path, os.WriteFile(path, []byte(content), 0o600))
}

// finds checks the outcome of a search for a phrase, and how many prompts there have been.
func (s *session) finds(set vectors.KeySet, want error, prompts int) {
	s.t.Helper()
	vault, err := s.Source(s.t.Context(), set.Fingerprint)
	if !errors.Is(err, want) || len(s.prompts) != prompts {
		s.t.Fatalf("got %v after the prompts %q", err, s.prompts)
	}
	if err == nil && must(vault.Fingerprint()) != set.Fingerprint {
		s.t.Error("the vault has another phrase")
	}
}

func (s *session) warned(want ...string) {
	s.t.Helper()
	if !slices.EqualFunc(s.warnings, want, strings.Contains) {
		s.t.Errorf("got the warnings %q, want %q", s.warnings, want)
	}
}

func TestAPhraseIsAskedForUntilItIsTheOneNeeded(t *testing.T) {
	s := newSession(t, "no phrase", other.Phrase, plain.Phrase)
	s.finds(plain, nil, 3)
	s.finds(plain, nil, 3)
	s.warned("", "wrong phrase")

	newSession(t, unreadable, "no phrase", other.Phrase, plain.Phrase).finds(plain, ErrWrongSecret, 3)
	newSession(t, "no phrase").finds(plain, errGaveUp, 2)
	newSession(t).finds(plain, ErrWrongSecret, 0)
}

func TestAPasswordIsAskedForOnceForAllTheFilesThatHaveIt(t *testing.T) {
	s := newSession(t, unreadable, "wrong", "pw").save(plain, "pw").save(other, "pw")
	s.finds(plain, nil, 3)
	s.finds(other, nil, 3)
	s.warned("unreadable", "wrong password")

	newSession(t, "a", "b", "c", "pw").save(plain, "pw").finds(plain, ErrWrongSecret, 3)
	newSession(t, "a").save(plain, "pw").finds(plain, errGaveUp, 2)

	s = newSession(t, "pw").save(plain, "pw")
	s.PasswordFile = s.file("wrong")
	s.finds(plain, ErrWrongSecret, 0)
	s = newSession(t, "pw").save(plain, "pw")
	s.PasswordFile = s.folder.Path("absent")
	s.finds(plain, os.ErrNotExist, 0)
}

func TestATypedPassphraseIsAskedForAgainUnlessItHasOpenedAPhrase(t *testing.T) {
	s := newSession(t, "trezor", "TREZOR", "").save(withPassphrase, "").save(other, "")
	s.AskPassphrase = true
	s.finds(withPassphrase, nil, 2)
	s.finds(other, ErrWrongSecret, 2)
	s.warned("passphrase is wrong")

	s = newSession(t).save(plain, "")
	s.AskPassphrase = true
	s.finds(plain, ErrWrongSecret, 0)

	for tries, want := range map[int]error{1: ErrWrongSecret, 2: nil} {
		s = newSession(t, "trezor", "TREZOR").save(withPassphrase, "")
		s.AskPassphrase, s.Tries = true, tries
		s.finds(withPassphrase, want, tries)
		s.finds(withPassphrase, want, tries)
	}

	s = newSession(t).save(withPassphrase, "")
	s.PassphraseFile = s.file("trezor")
	s.finds(withPassphrase, ErrWrongSecret, 0)
	s.warned()
}

func TestEachFileIsReadOnce(t *testing.T) {
	s := newSession(t, "unused").save(plain, "pw")
	s.PasswordFile = s.file("pw")
	p := must(s.Saved(plain.Fingerprint))
	must(0, os.Remove(s.PasswordFile))
	if must(s.Saved(plain.Fingerprint)) != p || !must(s.OfferPassword()).Equal(must(s.PasswordOf(p))) {
		t.Error("the second call gives something else")
	}
}

func TestAGivenFileThatIsAmongTheSavedOnesIsStillCheckedAgainstItsName(t *testing.T) {
	s := newSession(t).save(withPassphrase, "")
	path := s.folder.Path(withPassphrase.Fingerprint)
	s.Files = []string{path, path}
	if got := must(s.Available(t.Context())); !slices.Equal(got, []string{plain.Fingerprint}) {
		t.Errorf("got %q", got)
	}
	if _, err := s.Saved(withPassphrase.Fingerprint); !errors.Is(err, ErrWrongSecret) {
		t.Errorf("got %v", err)
	}
}

func TestANewPasswordIsOnlyThatOfItsOwnFile(t *testing.T) {
	s := newSession(t).save(plain, "").save(other, "")
	s.finds(plain, nil, 0)
	s.finds(other, nil, 0)
	must(0, s.Reprotected(s.folder.Path(plain.Fingerprint), secret.Take([]byte("pw"))))
	if !must(s.Saved(plain.Fingerprint)).Protected() || must(s.Saved(other.Fingerprint)).Protected() {
		t.Error("the wrong phrase counts as protected")
	}
}

// replaceFile makes one of the standard streams a file until the test ends.
func replaceFile(t *testing.T, stream **os.File, path string) {
	original, f := *stream, must(os.OpenFile(path, os.O_RDWR, 0))
	*stream = f
	t.Cleanup(func() {
		*stream = original
		_ = f.Close()
	})
}

// A process can read standard input only once, so with -count the first read may fail too.
func TestWithNoKeyboardADashIsNeverAskedFor(t *testing.T) {
	s := newSession(t, "unused")
	replaceFile(t, &os.Stdin, s.file(plain.Phrase))
	if p, err := s.ReadFile("-"); err == nil && (p.Path != "" || p.Lasting) {
		t.Errorf("a piped phrase is taken for the file %q", p.Path)
	}
	if _, err := s.ReadPassword("-"); err == nil || len(s.prompts) > 0 {
		t.Errorf("got %v after the prompts %q", err, s.prompts)
	}
}

func TestAPassphraseFileThatMayBeAMistakeGivesAWarning(t *testing.T) {
	for content, warnings := range map[string][]string{"TREZOR\n": nil, "\n": {"is empty"}, "TREZOR \n": {"space"}, "TREZOR\n\n": {"space"}} {
		s := newSession(t)
		s.PassphraseFile = s.file(content)
		if !must(s.Passphrase()).Equal(secret.Take([]byte(content[:len(content)-1]))) {
			t.Errorf("%q is read as something else", content)
		}
		s.warned(warnings...)
	}
	s := newSession(t)
	s.Files, s.PassphraseFile = []string{s.file(plain.Phrase)}, s.file("a"+strings.Repeat("\u0301", 40))
	s.finds(plain, ErrWrongSecret, 0)
}

func TestGivenPhrasesTakeThePlaceOfSavedOnes(t *testing.T) {
	s := newSession(t, plain.Phrase).save(plain, "")
	s.Files = []string{s.file(other.Phrase)}
	s.finds(other, nil, 0)
	s.finds(plain, ErrWrongSecret, 0)
}

func TestARetiredPhraseIsUsedOnlyIfItIsGiven(t *testing.T) {
	s := newSession(t).save(plain, "")
	path := must(s.folder.Retire(plain.Fingerprint))
	if _, err := s.Find(t.Context(), other.Fingerprint); !errors.Is(err, ErrWrongSecret) || !strings.Contains(err.Error(), "phrase add") {
		t.Errorf("one that was never saved: got %v", err)
	}
	if _, err := s.Find(t.Context(), plain.Fingerprint); !errors.Is(err, ErrWrongSecret) || !strings.Contains(err.Error(), path) {
		t.Errorf("got %v", err)
	}
}

func TestAllPassesOverAPhraseThatDoesNotOpen(t *testing.T) {
	s := newSession(t).save(plain, "pw").save(other, "")
	must(0, os.WriteFile(s.folder.Path("ffffffffffffffff"), []byte("\xff"), 0o600))
	if got := must(s.All(t.Context())); len(got) != 1 || got[0].Fingerprint != other.Fingerprint {
		t.Errorf("got %v", got)
	}
	s.warned("password", "UTF-8")

	if _, err := newSession(t).save(plain, "pw").All(t.Context()); !errors.Is(err, ErrWrongSecret) {
		t.Errorf("when none opens: got %v", err)
	}
	if _, err := newSession(t, "wrong").save(plain, "pw").save(other, "").All(t.Context()); !errors.Is(err, errGaveUp) {
		t.Errorf("when the user gives up: got %v", err)
	}
}

func TestWithNoPhraseAllAsksOnce(t *testing.T) {
	s := newSession(t, "no phrase", plain.Phrase)
	for range 2 {
		if got := must(s.All(t.Context())); len(got) != 1 || got[0].Fingerprint != plain.Fingerprint {
			t.Errorf("got %v", got)
		}
	}
}

func TestAtAKeyboardADashIsAskedFor(t *testing.T) {
	s := newSession(t, withPassphrase.Phrase, "TREZOR")
	s.Keyboard, s.Files, s.PassphraseFile = true, []string{"-"}, "-"
	s.finds(withPassphrase, nil, 2)

	s = newSession(t)
	s.Keyboard, s.Files, s.PassphraseFile = true, []string{s.file(withPassphrase.Phrase)}, s.file("TREZOR")
	s.finds(withPassphrase, nil, 0)
}

func TestCloseWipesTheKeyOfAProtectedFile(t *testing.T) {
	s := newSession(t, "pw").save(plain, "pw")
	held := must(s.Gather(t.Context()))
	s.Close()
	if _, err := held.FileKeys[0].ExposeCopy(); !errors.Is(err, secret.ErrWiped) {
		t.Errorf("got %v", err)
	}
}

func TestCloseWipesEveryAnswerRightOrWrong(t *testing.T) {
	leftover.Check(t, func() {
		s := newSession(t, "wrong", "pw", "trezor", "TREZOR", other.Phrase).save(withPassphrase, "pw")
		s.AskPassphrase = true
		s.finds(withPassphrase, nil, 4)
		s.finds(other, errGaveUp, 6)
		must(s.ReadFile(s.folder.Path(withPassphrase.Fingerprint)))
		s.Close()

		s = newSession(t, plain.Phrase, "new password")
		s.AskPassphrase = true
		p := must(s.ask(""))
		must(s.OfferPassword())
		if _, err := s.Unlock(p); !errors.Is(err, errGaveUp) {
			t.Errorf("got %v", err)
		}
		s.save(other, "").finds(other, errGaveUp, 4)
		s.Close()
	}, plain.Phrase[:16], other.Phrase[:16])
}
