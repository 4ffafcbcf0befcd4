package node_test

import (
	"errors"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

func TestFromEnv(t *testing.T) {
	variables := map[string]string{
		"HOME": "home", "STORE": "store", "PHRASE_FILE": "a" + string(os.PathListSeparator) + "b", "PHRASE_COMMAND": "cat c",
		"PASSPHRASE_FILE": "passphrase", "UNLOCK_PASSWORD_FILE": "password",
		"GRANT": "web", "TRUST": "k1,k2 k3\r\n", "GRANT_FILE": "view", "IDENTITY": "identity",
	}
	for name, value := range variables {
		t.Setenv("ALKNET_"+name, value)
	}
	want := node.Options{
		Home: "home", Store: "store", UsualStore: "store", PhraseFiles: []string{"a", "b"}, PhraseCommands: []string{"cat c"},
		PassphraseFile: "passphrase", PasswordFile: "password",
		Grant: node.GrantOptions{Name: "web", Trust: []string{"k1", "k2", "k3"}, File: "view", IdentityFile: "identity"},
	}
	if got := node.FromEnv(); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	t.Setenv("ALKNET_PHRASE_COMMAND", "")
	if got := node.FromEnv().PhraseCommands; len(got) > 0 {
		t.Errorf("an empty variable gives the commands %q", got)
	}
}

func TestOptionsThatCannotWorkAreRefused(t *testing.T) {
	for _, o := range []node.Options{{Grant: node.GrantOptions{File: "view"}}, {AskPassphrase: true}, {Keyboard: true}} {
		if _, err := node.Open(o); !errors.Is(err, node.ErrUsage) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func TestWarnAndUserBothGetEveryWarning(t *testing.T) {
	m := newMachine(t).given(second).typing()
	must(m.open().Vault(t.Context()))
	equalSets(m, m.User.(*typist).warnings, m.warnings.messages...)
	m.warned(first.fingerprint)

	m.Warn, m.User = nil, nil
	must(m.open().Vault(t.Context()))
}

// Each case puts a secret where it does not belong, or mistypes one.
func TestNoErrorQuotesASecret(t *testing.T) {
	m := newMachine(t)
	mistyped := strings.Replace(third.words, "sausage", "sausagez", 1)
	for name, change := range map[string]func(o *node.Options){
		"as the home":            func(o *node.Options) { o.Home = third.words },
		"as the store":           func(o *node.Options) { o.Store = third.words },
		"in another kind of URL": func(o *node.Options) { o.Store = "redis://localhost/sausage" },
		"as a phrase's file":     func(o *node.Options) { o.PhraseFiles = []string{third.words} },
		"as a long file name":    func(o *node.Options) { o.PhraseFiles = []string{strings.Repeat(third.words+" ", 5)} },
		"as a passphrase's file": func(o *node.Options) { o.PassphraseFile = "./sausage" },
		"as an identity's file": func(o *node.Options) {
			o.Grant = node.GrantOptions{Name: "web", Trust: []string{strings.Repeat("0", 64)}, IdentityFile: third.words}
		},
		"a mistyped phrase":  func(o *node.Options) { o.PhraseFiles = []string{m.file(mistyped)} },
		"another phrase":     func(o *node.Options) { o.PhraseFiles = []string{m.file(third.words)} },
		"a wrong passphrase": func(o *node.Options) { o.PassphraseFile = m.file("sausage") },
	} {
		o := m.Options
		change(&o)
		n, err := node.Open(o)
		if err == nil {
			_, err = n.Values(t.Context())
			must(0, n.Close())
		}
		refused := errors.Is(err, node.ErrUsage) || errors.Is(err, node.ErrWrongSecret) && errors.Is(err, credstore.ErrWrongPhrase)
		if !refused || strings.Contains(fmt.Sprintf("%v %+v", err, err), "sausage") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestCloseEndsAllThatTheNodeReturned(t *testing.T) {
	ctx, m := t.Context(), newMachine(t)
	n := m.open()
	store, vault, saved := must(n.Store(ctx)), must(n.Vault(ctx)), must(n.Phrase(ctx, first.fingerprint))
	equal(m, must(n.Store(ctx)), store)
	must(0, n.Close())
	must(0, n.Close())
	m.fails(errorOf(saved.Words.ExposeCopy()), nil)
	m.fails(errorOf(vault.Fingerprint()), nil)
	m.fails(errorOf(store.List(ctx, "")), nil)
	m.fails(errorOf(n.Store(ctx)), nil)
}
