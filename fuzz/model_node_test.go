package fuzz_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/sqlite"
	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/mnemonic"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vaultsvc"
)

// A fleet is an operator's two homes, two stores and two backup files. Any command
// may be refused; the model holds what must be true whichever are.
type fleet struct {
	ctx     context.Context
	dir     string
	homes   [2]*homeModel
	stores  [2]*contentModel
	backups [2]contentModel
	paper   []sheet         // the phrases that the operator has
	spent   map[string]bool // the phrases that some store has replaced
	acting  int             // the store that this step acts on
	before  credstore.State // of that store
	byFresh map[string]bool // the phrases that a rekey made because it was asked for a fresh one
	counter int
	worked  map[string]int // how often each kind of command succeeded
}

type sheet struct {
	fingerprint, file string
	vault             *vaultsvc.Vault
}

type homeModel struct {
	protected bool
	seen      map[string]bool // the phrases that it has seen a store have
	handed    map[string]bool // those that it got from the operator
	warnings  int
	next      [2]preparation // for each store
	verified  [2]verification
}

// A preparation is a phrase that was made for other nodes, to follow another.
type preparation struct{ phrase, from string }

// A verification is what a store was when a home last found it sound.
type verification struct {
	id       string
	writes   []int
	replaced bool // since then
}

func (h *homeModel) Warn(string) { h.warnings++ }
func (*homeModel) CanAsk() bool  { return false }
func (*homeModel) Ask(node.Question) (secret.Bytes, error) {
	return secret.Bytes{}, errors.ErrUnsupported
}

func newHomeModel() *homeModel { return &homeModel{seen: map[string]bool{}, handed: map[string]bool{}} }

type contentModel struct {
	values map[string]string
	writes []int // every acknowledged write, in order
}

func (c contentModel) clone() contentModel {
	return contentModel{maps.Collect(maps.All(c.values)), slices.Clone(c.writes)}
}

// A choice is where a command runs, and which of its variants it is.
type choice struct{ home, store, variant int }

var errOutput = errors.New("the output is full")

var nodeRuns = flag.Int("node-runs", usualNodeRuns(), "how many sequences of commands the node model tries")

func usualNodeRuns() int {
	if os.Getenv("ALKNET_TEST_SLOW") == "" {
		return 5
	}
	return 12
}

func TestNodeModel(t *testing.T) {
	defer func(usual int) { phrasefile.WorkFactor = usual }(phrasefile.WorkFactor)
	phrasefile.WorkFactor = 1
	worked := map[string]int{}
	checkModel(t, *nodeRuns, func(t *testing.T) (operations []operation) {
		f := &fleet{
			ctx: t.Context(), dir: t.TempDir(), spent: map[string]bool{}, byFresh: map[string]bool{}, worked: worked,
			homes: [2]*homeModel{newHomeModel(), newHomeModel()}, stores: [2]*contentModel{{}, {}},
		}
		must(0, os.WriteFile(f.path("password", 0), []byte("password"), 0o600))
		must(0, errors.Join(f.init(choice{0, 0, 2}), f.join(choice{1, 0, 0})))
		for _, op := range []func(choice) error{
			f.init, f.init, f.join, f.set, f.set, f.set, f.prepare, f.add, f.add, f.rekey, f.rekey, f.handOver, f.race,
			f.rotate, f.retire, f.protect, f.backup, f.backup, f.restore, f.recover, f.lose,
			f.empty, f.update, f.catchUp, f.accept, f.rehearse, f.stumble, f.restoreAgain, f.losePhrase,
		} {
			operations = append(operations, func(arg int) error { return f.step(op, choice{arg % 2, arg / 2 % 3 / 2, arg / 6}) })
		}
		return operations
	})
	for _, kind := range []string{
		"init", "join", "set", "prepare", "add", "rekey start", "rekey resume", "rekey done", "lost race",
		"rotate", "retire", "protect", "backup", "backup refused", "restore",
		"update ahead", "update diverged", "rollback", "rehearsal", "stumble", "restore again", "lost phrase",
	} {
		if worked[kind] == 0 && !t.Failed() {
			t.Errorf("no run got as far as a successful %q", kind)
		}
	}
	t.Log(worked)
}

func (f *fleet) path(kind string, i int) string { return filepath.Join(f.dir, fmt.Sprint(kind, i)) }

func (f *fleet) open(c choice, given ...string) *node.Node {
	o := node.Options{Home: f.path("home", c.home), Store: f.path("store", c.store), UsualStore: f.path("store", 0), PhraseFiles: given, User: f.homes[c.home]}
	f.homes[c.home].warnings = 0
	if f.homes[c.home].protected {
		o.PasswordFile = f.path("password", 0)
	}
	return must(node.Open(o))
}

func closing(n *node.Node) { must(0, n.Close()) }

func (f *fleet) did(kind string, err error) bool {
	if err == nil {
		f.worked[kind]++
	}
	return err == nil
}

// state is the zero value if the store does not exist.
func (f *fleet) state(store int) credstore.State {
	db := must(sqlite.Open(f.path("store", store)))
	defer func() { must(0, db.Close()) }()
	state, err := credstore.PeekState(f.ctx, db)
	if errors.Is(err, credstore.ErrNoStore) {
		return state
	}
	return must(state, err)
}

func (f *fleet) generate() (secret.Bytes, error) {
	f.counter++
	return mnemonic.FromEntropy(text(fmt.Sprintf("%016d", f.counter)), mnemonic.English)
}

// output returns a Show that works, or fails, or works just before a crash.
func (f *fleet) output(variant int) node.Show {
	return func(p node.Phrase) error {
		if variant == 0 {
			return errOutput
		}
		if f.sheetOf(p.Fingerprint) == nil {
			s := sheet{p.Fingerprint, filepath.Join(f.dir, p.Fingerprint), vaultsvc.New()}
			must(0, errors.Join(s.vault.Unlock(p.Words, secret.Bytes{}), os.WriteFile(s.file, must(p.Words.ExposeCopy()), 0o600)))
			f.paper = append(f.paper, s)
		}
		if variant == 1 {
			return errOutput
		}
		return nil
	}
}

func (f *fleet) sheetOf(fingerprint string) *sheet {
	if i := slices.IndexFunc(f.paper, func(s sheet) bool { return s.fingerprint == fingerprint }); i >= 0 {
		return &f.paper[i]
	}
	return nil
}

// recent mostly picks the newest sheet, and sometimes an older one.
func (f *fleet) recent(variant int) sheet {
	return f.paper[len(f.paper)-1-max(variant-5, 0)%len(f.paper)]
}

// saw records that a home has worked with a store as it is now.
func (f *fleet) saw(c choice) {
	for _, phrase := range f.state(c.store).Phrases {
		f.homes[c.home].seen[phrase.Fingerprint] = true
	}
}

// step runs a command, and then checks what must always hold.
func (f *fleet) step(op func(choice) error, c choice) error {
	f.acting, f.before = c.store, f.state(c.store)
	if err := op(c); err != nil {
		return err
	}
	after := f.state(c.store)
	for _, phrase := range after.Phrases {
		f.spent[phrase.Fingerprint] = f.spent[phrase.Fingerprint] || phrase.Fingerprint != after.Fingerprint()
	}
	return errors.Join(f.paperSuffices(0), f.paperSuffices(1), keysOnlyAdvance(f.before, after),
		f.noSilentOtherKey(choice{0, c.store, 0}), f.noSilentOtherKey(choice{1, c.store, 0}),
		f.rollbackIsNoticed(choice{0, c.store, 0}), f.rollbackIsNoticed(choice{1, c.store, 0}))
}
