package main

import (
	"cmp"
	"fmt"
	"strings"
	"testing"

	"filippo.io/age"

	"github.com/alknet/vault/vectors"
)

// A releasePair is today's command and release 3's, in one order or the other.
type releasePair struct {
	*node
	first, second string
}

// inBothDirections runs a test with each release as the first of the pair, in a
// home with a new store that is not its default one.
func inBothDirections(t *testing.T, test func(p releasePair)) {
	for name, programs := range map[string][2]string{"today's first": {binary, *release}, "release 3 first": {*release, binary}} {
		t.Run(name, func(t *testing.T) {
			withRelease(t, 3, func(n *node, _ runner) {
				n.store = cmp.Or(n.store, n.path("shared.db"))
				n.tool(vectors.Keys()[0].Phrase, programs[0], "init", "--restore")
				test(releasePair{n, programs[0], programs[1]})
			})
		})
	}
}

// agree requires that both releases print the same, and returns that.
func (p releasePair) agree(args ...string) string {
	p.Helper()
	out := p.tool("", p.first, args...)
	p.equal(p.tool("", p.second, args...), out)
	return out
}

func (p releasePair) want(status int, words, program string, args ...string) {
	p.Helper()
	p.wantResult(p.finish(p.command(program, args...), "value"), status, words)
}

func TestRelease3CopiesMovesAndLogFieldsAreShared(t *testing.T) {
	inBothDirections(t, func(p releasePair) {
		imported := values{"dev/A": "1", "dev/db/B": "2"}
		p.tool(imported.json(), p.first, "import", "-")
		p.tool("", p.first, "cp", "dev/", "prod/")
		p.tool("", p.first, "mv", "dev/", "old/")
		p.holds(values{"old/A": "1", "old/db/B": "2", "prod/A": "1", "prod/db/B": "2"})
		p.tool("", p.second, "revert", "--change", "4")
		p.tool("", p.first, "revert", "--prefix", "prod/", "--to", "2")
		p.equal(decode[values](p, p.agree("export", "--json")).json(), imported.json())

		p.agree("vault", "audit", "--json")
		// A backup has the entries as they are stored, with the fields that no command prints.
		var log string
		for line := range strings.Lines(p.agree("vault", "backup", "-")) {
			log += string(decode[struct{ Audit struct{ Body []byte } }](p, line).Audit.Body)
		}
		for _, field := range []string{`"by":`, `"to":2`, `"detail":`, `"action":"cp"`, `"action":"mv"`} {
			if !strings.Contains(log, field) {
				p.Errorf("the log has no %s:\n%s", field, log)
			}
		}
		p.agree("history", "--json")
		p.agree("history", "dev/A", "--json")
		p.agree("vault", "verify")
	})
}

func TestRelease3CheckpointsAreReadAlike(t *testing.T) {
	inBothDirections(t, func(p releasePair) {
		reader := must(age.GenerateX25519Identity())(p).Recipient().String()
		p.tool(vectors.Keys()[0].Phrase, p.first, "init", "--restore", "--home", "other")
		p.tool("", p.first, "grant", "add", "web", "--prefix", "web/", "--to", reader)
		p.tool("", p.first, "vault", "backup", "old.jsonl")
		p.tool("value", p.first, "set", "web/A")
		p.tool("value", p.second, "set", "web/B")

		// Only the first release sees the reader removed, and the second must heed its note.
		p.tool("", p.first, "grant", "rm", "web")
		p.putBack("--home", "other")
		p.want(5, "put back", p.second, "set", "web/A")
		p.want(0, "put back", p.second, "set", "db/A")
		p.want(5, "put back", p.second, "vault", "verify")
		p.want(5, "put back", p.first, "vault", "verify")

		p.tool("", p.second, "vault", "verify", "--accept-rollback")
		p.tool("value", p.first, "set", "web/A")
		p.agree("vault", "verify")
	})
}

func TestRelease3UpdatesAreShared(t *testing.T) {
	inBothDirections(t, func(p releasePair) {
		p.tool(values{"A": "1", "LEAKED": "2"}.json(), p.first, "import", "-")
		p.tool("", p.first, "vault", "backup", "sync.jsonl")
		p.tool("", p.second, "vault", "restore", "sync.jsonl", "--store", "laptop.db")

		// The second release brings its copy forward, and then the first its store.
		p.tool("", p.first, "rm", "--purge", "LEAKED")
		p.tool("", p.first, "vault", "rotate")
		p.tool("", p.first, "vault", "backup", "sync.jsonl")
		p.tool("", p.second, "vault", "restore", "sync.jsonl", "--update", "--store", "laptop.db")
		p.tool("3", p.second, "set", "B", "--store", "laptop.db")
		p.tool("", p.second, "vault", "backup", "sync.jsonl", "--store", "laptop.db")
		p.tool("", p.first, "vault", "restore", "sync.jsonl", "--update")
		p.holds(values{"A": "1", "B": "3"})
		p.agree("vault", "verify")
		p.equal(p.agree("vault", "backup", "-"), p.read("sync.jsonl"))

		// If both have changed, neither release updates.
		for i, store := range []string{p.store, "laptop.db"} {
			p.tool("4", p.first, "set", fmt.Sprint("C", i), "--store", store)
		}
		p.tool("", p.first, "vault", "backup", "sync.jsonl", "--store", "laptop.db")
		p.want(1, `"backup":"diverged"`, p.second, "vault", "restore", "sync.jsonl", "--update", "--json")
	})
}
