package main

import (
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
		n.ok("", "vault", "verify")
		n.ok("", "vault", "rotate")
	}
	n.ok("", "vault", "retire", "--phrase", vectors.Keys()[0].Fingerprint)
}

func TestReleasedStoreOpens(t *testing.T) {
	t.Parallel()
	r := vectors.Release1()
	n := newNode(t).withReleasedPhrases(r)
	n.write("home/vault.db", string(r.Store))
	n.finishesTheRekey(r)
}

func TestReleasedBackupRestores(t *testing.T) {
	onBoth(t, func(n *node) {
		r := vectors.Release1()
		n.withReleasedPhrases(r).ok(string(r.Backup), "vault", "restore", "-")
		n.finishesTheRekey(r)
	})
}

func TestReleasedPhraseFileOpens(t *testing.T) {
	t.Parallel()
	r, n := vectors.Release1(), newNode(t)
	n.equal(n.ok(string(r.ProtectedPhrase), "phrase", "show", "--phrase-file", "-", "--unlock-password-file", n.write("password", r.Password)), r.NewPhrase+"\n")
}
