package main

import (
	"cmp"
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/hex"
	"encoding/pem"
	"fmt"
	"strings"
	"testing"

	"filippo.io/age"
	"golang.org/x/crypto/ssh"

	"github.com/alknet/vault/credstore/postgres/postgrestest"
	"github.com/alknet/vault/vectors"
)

func (n *node) line(args ...string) string {
	n.Helper()
	return strings.TrimSuffix(n.ok("", args...), "\n")
}

// newReader returns a node with a phrase of its own, and n's store.
func (n *node) newReader() *node {
	r := newNode(n.T).withPhrase(n.ok("", "phrase", "new"), "")
	r.store = cmp.Or(n.store, n.path("home/vault.db"))
	return r
}

// grantTo gives a reader the names under web/, and its settings.
func (n *node) grantTo(r *node, recipient string) {
	n.Helper()
	r.env = append(r.env, strings.Fields(n.ok("", "grant", "add", "web", "--prefix", "web/", "--to", recipient))...)
}

func TestSharingKeyVectors(t *testing.T) {
	slow(t)
	t.Parallel()
	for _, set := range vectors.Sharing().Keys {
		n := newNode(t).withPhrase(set.Phrase, set.Passphrase)
		n.equal(n.line("key", "signer"), hex.EncodeToString(set.Signer))
		for _, key := range set.Age {
			n.equal(n.line("key", "age", fmt.Sprint(key.Index)), key.Recipient)
			n.equal(n.line("key", "age", fmt.Sprint(key.Index), "--private"), key.Identity)
		}
		for _, key := range set.AgePQ {
			recipient := sha256.Sum256([]byte(n.line("key", "age", fmt.Sprint(key.Index), "--pq")))
			n.equal(string(recipient[:]), string(key.RecipientSHA256))
			n.equal(n.line("key", "age", "--pq", "--private"), key.Identity)
		}
		for _, child := range set.Children {
			n.equal(n.line("phrase", "child", fmt.Sprint(child.Index), "--words", fmt.Sprint(child.Words)), child.Phrase)
		}
	}
}

func TestViewVectors(t *testing.T) {
	t.Parallel()
	set := vectors.Sharing().Grant
	n := newNode(t).withPhrase(set.ReaderPhrase, "")
	n.env = append(n.env, "ALKNET_GRANT="+set.Name, "ALKNET_TRUST="+set.Trust, "ALKNET_GRANT_FILE=view.age")
	for _, view := range set.Views {
		n.write("view.age", view.File)
		for name, value := range set.Values {
			want := result{stdout: string(value)}
			if before, status, refused := strings.Cut(strings.Replace(view.Result, "exits", "exit", 1), "exit "); refused && (before == "" || strings.Contains(before, name)) {
				want = result{status: int(status[0] - '0')}
			}
			r := n.run("", "get", name)
			if r.status != want.status || r.stdout != want.stdout || r.status == 1 && !strings.Contains(r.stderr, "upgrade") {
				t.Errorf("%s, %s: %+v, want %s", view.Name, name, r, view.Result)
			}
		}
	}
}

func TestARoleThatMaySelectOnlyTheViews(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t)
	n.store = postgrestest.URL(t)
	n.restored().ok(values{"web/A": "1", "db/B": "2"}.json(), "import", "-")
	r := n.newReader()
	n.grantTo(r, r.line("key", "age"))
	r.store = n.role("GRANT SELECT ON alknet_views TO %[1]s")
	r.holds(values{"web/A": "1"})
	if got := r.run("", "key", "identity"); got.status != 0 || strings.Contains(got.stderr, "store") {
		t.Errorf("the reader's own key: %+v", got)
	}
	if got := n.run("", "list", "--store", r.store); !strings.Contains(got.stderr, "permission denied") {
		t.Errorf("the role reads other tables: %+v", got)
	}
}

func TestRecipientsThatRunTogetherAreRefused(t *testing.T) {
	slow(t)
	t.Parallel()
	n := newNode(t).restored()
	a, b := n.line("key", "device", "1", "--format", "openssh"), n.line("key", "device", "2", "--format", "openssh")
	n.ok("", "grant", "add", "g", "--prefix", "X", "--to", a+" a@laptop", "--to", b+" b@laptop")
	for _, between := range []string{",", " ", "\n", " a@laptop,", " a@laptop "} {
		for _, verb := range []string{"add", "rm"} {
			n.wantResult(n.run("", "grant", verb, "g", "--to", a+between+b), 2, "")
			n.wantResult(n.run("", "grant", verb, "g", "--to", a+between+n.line("key", "age")), 2, "")
		}
	}
}

func TestAReaderTriesEveryKeyOnAViewInAnyLayout(t *testing.T) {
	t.Parallel()
	n, r := newNode(t).restored(), newNode(t)
	n.ok(values{"web/a/X": "1", "web/b/X": "2", "db/X": "3"}.json(), "import", "-")
	right, wrong := must(age.GenerateX25519Identity())(t), must(age.GenerateX25519Identity())(t)
	n.grantTo(r, right.Recipient().String())
	view := n.ok("", "grant", "export", "web")
	r.env = append(r.env, "ALKNET_GRANT_FILE="+r.write("view", view))

	const plugin = "AGE-PLUGIN-YUBIKEY-1QQQQQQQQQQQQQQQQQQQQQQ\n"
	_, key, _ := ed25519.GenerateKey(nil)
	sshKey := string(pem.EncodeToMemory(must(ssh.MarshalPrivateKey(key, ""))(t)))
	r.write("right", right.String())
	r.write("wrong", wrong.String())
	r.write("plugin", plugin)
	r.write("mixed", plugin+sshKey+wrong.String()+"\r"+right.String())
	for _, files := range []string{"right wrong", "wrong right", "plugin right", "mixed"} {
		r.equal(r.ok("", strings.Fields("get web/a/X --identity "+strings.ReplaceAll(files, " ", " --identity "))...), "1")
	}
	r.wantResult(r.run("", "list", "--identity", "wrong", "--identity", "plugin"), 4, "not tried: a plugin's")

	r.env = append(r.env, "ALKNET_IDENTITY=right")
	for _, lineEnd := range []string{" \n", "\t \r\n", "\r", "\n    ", "\n\n", " "} {
		r.write("view", strings.ReplaceAll(view, "\n", lineEnd))
		r.equal(r.ok("", "diff", "web/a/", "web/b/"), "~ X\n")
	}
	r.equal(r.ok("", "status", "--json"), `{"grant":"web","change":3,"records":2,"authenticated":true}`+"\n")
	r.wantResult(r.run("", "diff", "web/a/", "db/"), 3, "db/")
	r.write("view", view[:len(view)-50])
	r.wantResult(r.run("", "status"), 5, "cut short")
}
