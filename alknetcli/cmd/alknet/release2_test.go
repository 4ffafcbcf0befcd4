package main

import (
	"cmp"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"filippo.io/age"
)

func TestRelease2HistoryAndViewsAreShared(t *testing.T) {
	withRelease(t, 2, func(n *node, old runner) {
		identity := must(age.GenerateX25519Identity())(n)
		old("", "init")
		old(values{"web/A": "first", "web/GONE": "removed", "db/B": "hidden"}.json(), "import", "-")
		old("second", "set", "web/A")
		old("", "rm", "web/GONE")
		settings := old("", "grant", "add", "web", "--prefix", "web/", "--to", identity.Recipient().String())
		for _, args := range [][]string{
			{"history", "web/A", "--json"}, {"get", "web/A", "--at", "2"}, {"list", "--deleted"}, {"grant", "list", "--json"},
			{"key", "signer"}, {"key", "age", "--private"}, {"phrase", "child", "1"},
		} {
			n.equal(n.ok("", args...), old("", args...))
		}

		reader := newNode(n.T)
		reader.store = cmp.Or(n.store, n.path("home/vault.db"))
		reader.env = append(strings.Fields(settings), "ALKNET_IDENTITY="+reader.write("key.txt", identity.String()))
		want := values{"web/A": "second"}
		bothAgree := func(exporter runner) {
			reader.write("view.age", exporter("", "grant", "export", "web"))
			for _, program := range []string{binary, *release} {
				n.tool("", program, "vault", "verify")
				n.equal(decode[values](n, reader.tool("", program, "export", "--json")).json(), want.json())
				n.equal(decode[values](n, reader.tool("", program, "export", "--json", "--grant-file", "view.age")).json(), want.json())
			}
		}
		bothAgree(old)

		// Each undoes what the other wrote, and restores the other's backup.
		for i, turn := range [][2]runner{{n.ok, old}, {old, n.ok}} {
			writer, other, copied := turn[0], turn[1], fmt.Sprint("copy", i, ".db")
			writer("mistake", "set", "web/A")
			writer("", "vault", "rotate")
			other("", "revert", "web/A")
			want["web/"+copied] = "new"
			writer("new", "set", "web/"+copied)
			bothAgree(writer)

			added := must(age.GenerateX25519Identity())(n).Recipient().String()
			writer("", "grant", "add", "web", "--to", added)
			other("", "grant", "rm", "web", "--to", added)
			last, _, _ := strings.Cut(n.status().Checkpoint, ":")
			writer("stray", "set", "web/STRAY")
			n.ok("", "revert", "--prefix", "web/", "--to", last)
			bothAgree(other)

			writer("", "vault", "backup", "backup.jsonl")
			other("", "vault", "restore", "backup.jsonl", "--store", copied)
			writer("", "vault", "verify", "--store", copied)
			n.equal(writer("", "get", "web/GONE", "--at", "2", "--store", copied), "removed")

			// A copy that was brought forward is still release 2's to use.
			writer("ahead", "set", "db/B")
			writer("", "vault", "backup", "backup.jsonl")
			n.ok("", "vault", "restore", "backup.jsonl", "--update", "--store", copied)
			old("", "vault", "verify", "--store", copied)
			n.equal(old("", "get", "db/B", "--store", copied), "ahead")
		}
	})
}

// The notes of a home say which phrase is next, and both releases must read them alike.
func TestRelease2PreparedRekeysAreCarriedOn(t *testing.T) {
	withRelease(t, 2, func(n *node, old runner) {
		n.store = cmp.Or(n.store, n.path("shared.db"))
		old(old("", "init"), "init", "--restore", "--home", "node2")
		old("value", "set", "NAME")
		for _, turn := range [][2]runner{{old, n.ok}, {n.ok, old}} {
			preparer, finisher, outgoing := turn[0], turn[1], n.status().Fingerprint
			prepared := preparer("", "vault", "rekey", "--prepare")
			preparer(prepared, "phrase", "add", "--home", "node2")
			finisher("", "vault", "rekey")
			n.equal(finisher("", "vault", "rekey", "--home", "node2"), "")
			for _, home := range []string{"home", "node2"} {
				finisher("", "vault", "retire", "--phrase", outgoing, "--home", home)
				n.equal(preparer("", "phrase", "show", "--home", home), prepared)
				n.equal(preparer("", "get", "NAME", "--home", home), "value")
			}
		}
	})
}

func TestRelease2UnlockOutlastsAnUpgrade(t *testing.T) {
	if *releaseNumber != 2 || runtime.GOOS != "linux" {
		t.Skip("run .ci/check-release 2 on Linux")
	}
	t.Parallel()
	n := newNode(t)
	password := n.write("password", "correct horse")
	n.tool("", *release, "init", "--unlock-password-file", password)
	n.tool("", *release, "unlock", "--for", "1m", "--unlock-password-file", password)
	n.ok("value", "set", "NAME")
	n.ok("", "lock")
	if r := n.finish(n.command(*release, "get", "NAME"), ""); r.status != 4 {
		t.Errorf("after lock: %+v", r)
	}
}
