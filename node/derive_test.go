package node_test

import (
	"strings"
	"testing"

	"github.com/alknet/vault/node"
	"github.com/alknet/vault/vectors"
)

// holding has no store, and is given one phrase with its passphrase.
func holding(t *testing.T, words, passphrase string) machine {
	m := emptyMachine(t).given(phrase{words: words})
	if passphrase == "" {
		return m
	}
	return m.withPassphrase(passphrase)
}

func TestSitePasswordsAreThoseOfTheVectors(t *testing.T) {
	for _, set := range vectors.Keys() {
		m := holding(t, set.Phrase, set.Passphrase)
		n := m.open()
		for _, want := range set.Passwords {
			got := must(n.SitePassword(t.Context(), node.Site{Name: "https://WWW." + want.Host + "/login", Login: want.Login, Counter: want.Counter}))
			equal(m, [3]string{text(got.Password), got.Host, got.Path}, [3]string{want.Password, want.Host, want.Path})
		}
	}
}

// The expected passwords come from a Python implementation of the documented method.
func TestSitePasswordRules(t *testing.T) {
	m := holding(t, first.words, "")
	for want, classes := range map[string]string{
		"TmyZd3huqok__MQ5OmUbgHE7": "symbol", "87e-9Tau": "symbol digit upper lower", "zRqvVJaRbEsH9vPx9bmy4sTjvJiEsagmPoZ7i4LivKw": "",
	} {
		got := must(m.open().SitePassword(t.Context(), node.Site{Name: "example.com", Length: len(want), Require: strings.Fields(classes)}))
		equal(m, text(got.Password), want)
		equal(m, got.Path, vectors.Keys()[0].Passwords[0].Path)
	}
	for _, site := range []node.Site{
		{Name: "my bank"}, {Name: "a.test", Length: 7}, {Name: "a.test", Length: 44}, {Name: "a.test", Counter: 1 << 31}, {Name: "a.test", Require: []string{"emoji"}},
	} {
		m.fails(errorOf(m.open().SitePassword(t.Context(), site)), node.ErrUsage)
	}
}

func TestChildPhrasesAreThoseOfTheVectors(t *testing.T) {
	for _, set := range vectors.Sharing().Keys {
		m := holding(t, set.Phrase, set.Passphrase)
		n := m.open()
		for _, want := range set.Children {
			equal(m, text(must(n.ChildPhrase(t.Context(), want.Index, want.Words))), want.Phrase)
		}
		for _, words := range []int{9, 13, 27} {
			m.fails(errorOf(n.ChildPhrase(t.Context(), 0, words)), node.ErrUsage)
		}
		m.fails(errorOf(n.ChildPhrase(t.Context(), 1<<31, 12)), node.ErrUsage)
	}
}

func TestPasswordsAndChildrenOfAnotherPhraseComeWithAWarning(t *testing.T) {
	m := newMachine(t).given(second)
	must(m.open().SitePassword(t.Context(), node.Site{Name: "example.com"}))
	must(m.open().ChildPhrase(t.Context(), 0, 12))
	m.warned(first.fingerprint, first.fingerprint)
}
