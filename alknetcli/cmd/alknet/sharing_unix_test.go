//go:build unix

package main

import (
	"strings"
	"testing"

	"filippo.io/age"
)

func TestThreeKindsOfReaderRunAProgram(t *testing.T) {
	keygen := need(t, "ssh-keygen")
	onBoth(t, func(n *node) {
		n.restored().ok(values{"web/TOKEN": "first", "db/PASSWORD": "hidden"}.json(), "import", "-")
		withPhrase, withFile, withSSH := n.newReader(), n.newReader(), n.newReader()
		n.grantTo(withPhrase, withPhrase.line("key", "age"))

		identity := must(age.GenerateX25519Identity())(n)
		withFile.env = []string{"ALKNET_IDENTITY=" + withFile.write("key.txt", "# a comment\r\n"+identity.String()+"\r\n")}
		n.grantTo(withFile, identity.Recipient().String())

		withSSH.tool("", keygen, "-q", "-t", "ed25519", "-N", "", "-C", "root@host", "-f", "host_key")
		withSSH.env = []string{"ALKNET_IDENTITY=host_key"}
		n.grantTo(withSSH, withSSH.read("host_key.pub"))

		for _, value := range []string{"first", "second"} {
			n.ok(value, "set", "web/TOKEN")
			for _, r := range []*node{withPhrase, withFile, withSSH} {
				n.equal(r.ok("", "run", "--prefix", "web/", "printenv", "TOKEN"), value+"\n")
				n.equal(r.ok("", "list"), "web/TOKEN\n")
			}
		}
		known := strings.Fields(withSSH.tool("", keygen, "-l", "-f", "host_key.pub"))
		n.wantResult(n.run("", "grant", "list"), 0, known[1]+" root@host\n")
		if listed := n.ok("", "grant", "list", "--json"); strings.Contains(listed, "root@host") {
			n.Errorf("a comment is in the JSON: %s", listed)
		}
	})
}

func TestTheRealAgeOpensViewsAndHandsSecretsOver(t *testing.T) {
	t.Parallel()
	t.Run("X25519", func(t *testing.T) { newNode(t).restored().exchangesWithAge("key", "age") })
	t.Run("post-quantum", func(t *testing.T) {
		n, recipient := newNode(t), must(age.GenerateHybridIdentity())(t).Recipient().String()
		if n.finish(n.command(need(t, "age"), "-a", "-r", recipient), "").status != 0 {
			unavailable(t, "this age has no post-quantum keys")
		}
		n.restored().exchangesWithAge("key", "age", "--pq")
	})
}

// exchangesWithAge uses the kind of key that a command prints.
func (n *node) exchangesWithAge(kind ...string) {
	program := need(n.T, "age")
	own := n.line(kind...)
	n.ok(n.tool("A=binary", program, "-r", own), "import", "-", "--prefix", "web/", "--force")
	n.ok(n.tool(`{"B": "armored"}`, program, "-a", "-r", own), "import", "-", "--prefix", "web/", "--force")

	r := n.newReader()
	key := r.write("key.txt", r.ok("", append(kind, "--private")...))
	n.grantTo(r, r.line(kind...))
	if text := n.tool(n.ok("", "grant", "export", "web"), program, "-d", "-i", key); !strings.Contains(text, `"values":{"web/A":"YmluYXJ5","web/B":"YXJtb3JlZA=="}}`+"\n") {
		n.Errorf("the view is %.300s", text)
	}
	r.holds(values{"web/A": "binary", "web/B": "armored"})
	n.ok("", "grant", "rm", "web")
	n.ok("", "rm", "web/A", "web/B")

	// Two chunks, of which the first alone would read as a whole file.
	sealed := n.tool("A=1\n"+strings.Repeat("#", 64<<10-5)+"\nB=2\n", program, "-r", own)
	for file, status := range map[string]int{sealed[:len(sealed)-20]: 2, n.tool("A=1", program, "-r", r.line(kind...)): 4} {
		if got := n.run(file, "import", "-"); got.status != status {
			n.Errorf("%+v, want status %d", got, status)
		}
	}
	n.holds(values{})
}

func TestCommandsForSharing(t *testing.T) {
	need(t, "ssh-keygen")
	need(t, "age")
	onBoth(t, func(n *node) { n.follow("docs/sharing.md") })
}
