package main

import (
	"fmt"
	"os"
	"testing"

	"github.com/alknet/vault/vectors"
)

// These tests guard the promise that stored data keeps opening. Never change
// their files: add those of a new format beside them.

func (n *node) withReleasedPhrases(r vectors.Release) *node {
	n.check(os.MkdirAll(n.path("home/phrases"), 0o700))
	n.write("home/phrases/"+vectors.Keys()[0].Fingerprint, r.OldPhrase+"\n")
	n.write("home/phrases/"+vectors.Keys()[3].Fingerprint, r.NewPhrase+"\n")
	return n
}

func (n *node) finishesTheRekey(r vectors.Release) {
	if s := n.status(); s.Unfinished != "rekey" || s.Stale != 4 {
		n.Errorf("status %+v", s)
	}
	for range 2 {
		for name, want := range r.Values {
			n.equal(n.ok("", "get", name), want)
		}
		if r.View != nil {
			n.readsTheGrant(r)
		}
		n.ok("", "vault", "verify")
		n.ok("", "vault", "rotate")
	}
	n.ok("", "vault", "retire", "--phrase", vectors.Keys()[0].Fingerprint)
	for name, want := range r.Previous {
		n.ok("", "revert", name)
		n.equal(n.ok("", "get", name), want)
	}
}

func (n *node) readsTheGrant(r vectors.Release, flags ...string) {
	args := []string{"export", "--json", "--grant", "app", "--identity", n.write("identity", r.Identity), "--trust", r.Signer}
	got := decode[values](n, n.ok("", append(args, flags...)...))
	n.equal(got.json(), values{"app/TOKEN": r.Values["app/TOKEN"], "app/NEW": r.Values["app/NEW"]}.json())
}

func eachRelease(t *testing.T, test func(*testing.T, vectors.Release)) {
	t.Parallel()
	for i, r := range []vectors.Release{vectors.Release1(), vectors.Release2()} {
		t.Run(fmt.Sprint(i+1), func(t *testing.T) { test(t, r) })
	}
}

func TestReleasedStoreOpens(t *testing.T) {
	eachRelease(t, func(t *testing.T, r vectors.Release) {
		n := newNode(t).withReleasedPhrases(r)
		n.write("home/vault.db", string(r.Store))
		n.finishesTheRekey(r)
	})
}

func TestReleasedBackupRestores(t *testing.T) {
	eachRelease(t, func(t *testing.T, r vectors.Release) {
		onBoth(t, func(n *node) {
			n.withReleasedPhrases(r).ok(string(r.Backup), "vault", "restore", "-")
			n.finishesTheRekey(r)
		})
	})
}

func TestReleasedPhraseFileOpens(t *testing.T) {
	slow(t)
	eachRelease(t, func(t *testing.T, r vectors.Release) {
		n := newNode(t)
		shown := n.ok(string(r.ProtectedPhrase), "phrase", "show", "--phrase-file", "-", "--unlock-password-file", n.write("password", r.Password))
		n.equal(shown, r.NewPhrase+"\n")
	})
}

func TestReleasedViewOpens(t *testing.T) {
	t.Parallel()
	r, n := vectors.Release2(), newNode(t)
	n.readsTheGrant(r, "--grant-file", n.write("view.age", string(r.View)))
}
