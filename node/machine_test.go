package node_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 3 && os.Args[1] == serveUnlockArgument {
		os.Exit(serveUnlock(os.Args[2]))
	}
	phrasefile.WorkFactor = 1
	os.Exit(m.Run())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// errorOf returns the last of a call's two results.
func errorOf[T any](_ T, err error) error { return err }

func text(s secret.Bytes) string { return string(must(s.ExposeCopy())) }

func read(path string) string { return string(must(os.ReadFile(path))) }

func write(path, content string) string {
	must(0, os.MkdirAll(filepath.Dir(path), 0o700))
	return must(path, os.WriteFile(path, []byte(content), 0o600))
}

func exists(path string) bool { return errorOf(os.Lstat(path)) == nil }

// A phrase is a public one that tests use.
type phrase struct{ words, fingerprint string }

var (
	first  = phrase{vectors.Keys()[0].Phrase, vectors.Keys()[0].Fingerprint}
	second = phrase{vectors.Keys()[3].Phrase, vectors.Keys()[3].Fingerprint}
	third  = phrase{"legal winner thank year wave sausage worth useful legal winner thank yellow", "ebcec1e612874743"}
)

// generate is a node.Generator that makes this phrase.
func (p phrase) generate() (secret.Bytes, error) { return secret.Copy([]byte(p.words)), nil }

var errUnseen = errors.New("the terminal was closed")

func shown(node.Phrase) error   { return nil }
func unshown(node.Phrase) error { return errUnseen }

// A machine is a home and the options to open it with. The methods that return a machine
// leave the receiver as it is, and give the same home with one option changed.
type machine struct {
	*testing.T
	node.Options
	warnings *warnings
}

type warnings struct {
	sync.Mutex
	messages []string
}

func (w *warnings) add(message string) {
	w.Lock()
	defer w.Unlock()
	w.messages = append(w.messages, message)
}

// newFolder is in memory if Linux allows and TMPDIR names no other place, since the tests
// would spend most of their time in fsync. Unlike t.TempDir, its path fits a socket's.
func newFolder() string {
	if os.Getenv("TMPDIR") == "" && runtime.GOOS == "linux" {
		if dir, err := os.MkdirTemp("/dev/shm", "node"); err == nil {
			return dir
		}
	}
	return must(os.MkdirTemp("", "node"))
}

// emptyMachine has a home that does not exist yet. The test fails if it ends with a
// warning that it has not checked.
func emptyMachine(t *testing.T) machine {
	dir := newFolder()
	m := machine{t, node.Options{Home: filepath.Join(dir, "home")}, new(warnings)}
	m.Warn = m.warnings.add
	t.Cleanup(func() {
		m.warned()
		must(0, os.RemoveAll(dir))
	})
	return m
}

// newMachine has the first phrase saved, and a store under it.
func newMachine(t *testing.T) machine { return emptyMachine(t).initWith(first) }

// initWith makes or joins the store, as "alknet init --restore" does.
func (m machine) initWith(p phrase) machine {
	_, _, err := m.init(node.InitOptions{Restore: true, RestoreFrom: m.file(p.words)})
	return must(m, err)
}

func (m machine) init(o node.InitOptions) (fingerprint string, joined bool, err error) {
	m.run(func(n *node.Node) {
		var p node.Phrase
		p, joined, err = n.Init(m.Context(), o)
		fingerprint = p.Fingerprint
	})
	return fingerprint, joined, err
}

// at names another store, which is a file beside the home.
func (m machine) at(name string) machine {
	m.Store = m.path("..", name)
	return m
}

// peer returns another home that has joined m's store with the first phrase.
func (m machine) peer() machine {
	other := emptyMachine(m.T)
	other.Store = m.storeFile()
	return other.initWith(first)
}

func (m machine) given(phrases ...phrase) machine {
	m.PhraseFiles = nil
	for _, p := range phrases {
		m.PhraseFiles = append(m.PhraseFiles, m.file(p.words))
	}
	return m
}

func (m machine) withPassword(password string) machine {
	m.PasswordFile = m.file(password + "\n")
	return m
}

func (m machine) withPassphrase(passphrase string) machine {
	m.PassphraseFile = m.file(passphrase + "\n")
	return m
}

// typing has a user who gives these answers. The test fails unless all are asked for.
func (m machine) typing(answers ...string) machine {
	user := &typist{answers: answers}
	m.User = user
	m.Cleanup(func() {
		if len(user.answers) > 0 {
			m.Errorf("nothing asked for %q", user.answers)
		}
	})
	return m
}

// questions returns what the user of [machine.typing] has been asked.
func (m machine) questions() []node.Question { return m.User.(*typist).questions }

var errGaveUp = errors.New("the user gave up")

type typist struct {
	answers, warnings []string
	questions         []node.Question
	// meanwhile, unless it is nil, runs while each question waits for its answer.
	meanwhile func()
}

func (u *typist) Warn(message string) { u.warnings = append(u.warnings, message) }
func (u *typist) CanAsk() bool        { return true }

func (u *typist) Ask(q node.Question) (secret.Bytes, error) {
	u.questions = append(u.questions, q)
	if u.meanwhile != nil {
		u.meanwhile()
	}
	if len(u.answers) == 0 {
		return secret.Bytes{}, errGaveUp
	}
	answer := secret.Copy([]byte(u.answers[0]))
	u.answers = u.answers[1:]
	return answer, nil
}

// open returns a new node, as each run of the command has.
func (m machine) open() *node.Node {
	n := must(node.Open(m.Options))
	m.Cleanup(func() { must(0, n.Close()) })
	return n
}

// run calls use with a new node, and closes that at once.
func (m machine) run(use func(*node.Node)) {
	n := m.open()
	use(n)
	must(0, n.Close())
}

func (m machine) store() *credstore.Store { return must(m.open().Store(m.Context())) }

func (m machine) state() credstore.State {
	return must(credstore.PeekState(m.Context(), must(m.open().Backend())))
}

func (m machine) set(name, value string) {
	m.run(func(n *node.Node) { must(0, must(n.Store(m.Context())).Set(m.Context(), name, []byte(value))) })
}

func (m machine) get(name string) string {
	return text(must(must(m.open().Values(m.Context())).Get(m.Context(), name)))
}

func (m machine) path(parts ...string) string { return filepath.Join(m.Home, filepath.Join(parts...)) }

func (m machine) savedFile(p phrase) string { return m.path("phrases", p.fingerprint) }

func (m machine) storeFile() string {
	if m.Store != "" {
		return m.Store
	}
	return m.path("vault.db")
}

// file returns a new private file beside the home.
func (m machine) file(content string) string {
	f := must(os.CreateTemp(m.path(".."), "file"))
	must(0, f.Close())
	return write(f.Name(), content)
}

// files lists the files in a folder of the home, and in the folders below it.
func (m machine) files(folder string) (names []string) {
	_ = fs.WalkDir(os.DirFS(m.path(folder)), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return nil
	})
	return names
}

// blockNotes puts a file where the folder of notes belongs, so that nobody can read or
// write a note, not even root.
func (m machine) blockNotes() {
	must(0, os.RemoveAll(m.path("notes")))
	write(m.path("notes"), "")
}

// opensWith checks with package age that a saved phrase has exactly this password.
func (m machine) opensWith(p phrase, password string) {
	m.Helper()
	content := []byte(read(m.savedFile(p)))
	if password != "" {
		plain, err := age.Decrypt(bytes.NewReader(content), must(age.NewScryptIdentity(password)))
		if err != nil {
			m.Fatalf("phrase %s does not open with %q: %v", p.fingerprint, password, err)
		}
		content = must(io.ReadAll(plain))
	}
	equal(m, string(content), p.words+"\n")
}

// warned checks that there has been one warning for each of want, which contains it, and
// no other. It then forgets them.
func (m machine) warned(want ...string) {
	m.Helper()
	got := m.warnings.messages
	m.warnings.messages = nil
	if !slices.EqualFunc(got, want, strings.Contains) {
		m.Errorf("got the warnings %q, want %q", got, want)
	}
}

// fails checks that err is an error, of a kind unless that is nil, and contains each of parts.
func (m machine) fails(err, kind error, parts ...string) {
	m.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) {
		m.Fatalf("got the error %v, want %v with %q", err, kind, parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			m.Errorf("the error %q lacks %q", err, part)
		}
	}
}

// failsWithout checks that err is an error that does not contain some text.
func (m machine) failsWithout(err error, part string) {
	m.Helper()
	if err == nil || strings.Contains(err.Error(), part) {
		m.Errorf("got %v, want an error without %q", err, part)
	}
}

func equal[T comparable](m machine, got, want T) {
	m.Helper()
	if got != want {
		m.Errorf("got %v, want %v", got, want)
	}
}

func equalSets(m machine, got []string, want ...string) {
	m.Helper()
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		m.Errorf("got %q, want %q", got, want)
	}
}

func (m machine) plan(o node.RekeyOptions) *node.Rekey {
	return must(m.open().PlanRekey(m.Context(), o))
}

// finish does all the steps of a rekey.
func (m machine) finish(r *node.Rekey) node.Phrase {
	next := must(r.Activate(m.Context(), shown))
	must(r.Sweep(m.Context(), nil))
	return must(next, r.Finish())
}

// rekey moves the store to a phrase that the node takes for a newly made one.
func (m machine) rekey(to phrase) {
	equal(m, m.finish(m.plan(node.RekeyOptions{Generate: to.generate})).Fingerprint, to.fingerprint)
}

func (m machine) prepare(p phrase) { must(m.open().PrepareRekey(m.Context(), p.generate, shown)) }

func (m machine) add(p phrase) { must(m.open().AddPhrase(m.Context(), m.file(p.words))) }

func (m machine) retire(p phrase) string {
	return must(m.open().RetirePhrase(m.Context(), p.fingerprint))
}

func (m machine) backup() string {
	var backup strings.Builder
	m.run(func(n *node.Node) { must(must(n.Store(m.Context())).Backup(m.Context(), &backup, nil)) })
	return backup.String()
}

func (m machine) restore(backup string) machine {
	m.run(func(n *node.Node) { must(n.Restore(m.Context(), strings.NewReader(backup), nil)) })
	return m
}

// damage alters every value in the store's file, which no node may have open.
func (m machine) damage() {
	write(m.storeFile(), strings.ReplaceAll(read(m.storeFile()), `"keyVersion":2,"salt"`, `"keyVersion":3,"salt"`))
}
