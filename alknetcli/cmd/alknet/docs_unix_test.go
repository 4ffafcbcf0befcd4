//go:build unix

package main

import (
	"cmp"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/vectors"
)

const situations = "docs/situations.md"

// follow runs a page's shell commands, in order, on a node that has what they mention.
// It leaves the store in the home only if the page has several.
func (n *node) follow(name string) {
	if name != situations {
		n.store = cmp.Or(n.store, n.path("vault.db"))
	}
	n.restored().ok("API_TOKEN=example-token\n", "import", "-", "--prefix", "app/")
	n.write("config.json", `{"token": `+n.ok("example-token", "encrypt")+"}")
	n.write("typescript.json", string(vectors.Legacy().TypeScript[0].Envelope))
	n.write("password.txt", vectors.Legacy().TypeScript[0].Password)
	n.write("rust.json", string(vectors.Legacy().Rust[0].Envelope))
	n.write("phrase.txt", vectors.Keys()[0].Phrase)
	n.tool("", "chmod", "+x", n.write("server", "#!/bin/sh\ntest \"$API_TOKEN\" = example-token\n"))
	script := blocks(n.T, name, "sh")
	if len(script) == 0 {
		n.Fatal("the page has no commands")
	}
	n.tool("", need(n.T, "bash"), "-euxo", "pipefail", "-c", `trap 'kill $(jobs -p) 2>/dev/null || :' EXIT`+"\n"+strings.Join(script, ""))
	n.equal(n.ok("", "export", "--prefix", "app/"), "API_TOKEN='example-token'\n")
}

func TestCommandsInTheDocs(t *testing.T) {
	slow(t)
	t.Run("rotation", func(t *testing.T) { onBoth(t, func(n *node) { n.follow("docs/rotation.md") }) })
	t.Run("history", func(t *testing.T) { onBoth(t, func(n *node) { n.follow("docs/history.md") }) })
	t.Run("situations", func(t *testing.T) {
		need(t, "direnv")
		need(t, "ssh-keygen")
		n := newNode(t)
		n.env = []string{"TEAM_DB=" + postgrestest.URL(t)}
		n.follow(situations)
	})
	t.Run("upgrading", func(t *testing.T) { newNode(t).follow("docs/upgrading.md") })
	t.Run("programs", func(t *testing.T) { newNode(t).follow("docs/programs.md") })
	t.Run("daily", func(t *testing.T) { newNode(t).follow("docs/daily.md") })
	t.Run("migration", func(t *testing.T) { newNode(t).follow("docs/migration.md") })
	t.Run("recipes", func(t *testing.T) {
		need(t, "git")
		need(t, "ssh-keygen")
		newNode(t).follow("docs/recipes.md")
	})
}

func TestTheReadmesFirstPath(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.write(".env", "A=1\nB=2\nPIN=007\n")
	var commands, printed []string
	for line := range strings.Lines(blocks(t, "README.md", "console")[0]) {
		if command, ok := strings.CutPrefix(line, "$ "); ok {
			commands = append(commands, command)
		} else {
			printed = append(printed, strings.TrimSpace(line))
		}
	}
	s := n.onTerminal("sh", "-ec", "trap 'alknet lock' EXIT\n"+strings.Join(commands, "")).answer("empty for none", "\r").
		answer("New password", "hunter2\r").answer("Once more", "hunter2\r").answer("Password for", "hunter2\r")
	for _, line := range printed[1:] { // the first is a random phrase
		s.shows(line)
	}
	s.ends("Locked.", 0)
}
