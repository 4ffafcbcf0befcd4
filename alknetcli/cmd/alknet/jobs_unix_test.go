//go:build unix

package main

import (
	"strings"
	"testing"

	"github.com/alknet/vault/internal/phrasefile"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

// inShell runs a script with job control, on a terminal. There "modes WORDS" prints
// "WORDS: same" if the terminal's modes are those of the start.
func (n *node) inShell(script string) *screen {
	const start = `set -m; first=$(stty -g); modes() { if [ "$(stty -g)" = "$first" ]; then echo "$1: same"; else echo "$1: other"; exit 9; fi; }; `
	return n.onTerminal("sh", "-c", start+script)
}

const homePassword = "correct horse battery"

// The command still protects at full cost. This is for the files that tests write.
func init() { phrasefile.WorkFactor = 4 }

// locked returns a node with a protected phrase, and "value" under dev/NAME.
func locked(t *testing.T) *node {
	t.Parallel()
	n, set := newNode(t).restored(), vectors.Keys()[0]
	n.ok("value", "set", "dev/NAME")
	folder := phrasefile.Folder(n.path("home/phrases"))
	n.check(folder.Protect(set.Fingerprint, secret.Copy([]byte(set.Phrase)), secret.Copy([]byte(homePassword))))
	n.write("password", homePassword)
	return n
}

func TestPromptsOfOnePipelineTakeTurns(t *testing.T) {
	n := locked(t)
	s := n.inShell(`alknet export --prefix dev/ | alknet import - --prefix a/ | alknet list; modes ended`)
	for asked := 1; asked <= 3; asked++ {
		s.shows("Password for ")
		// The typing takes as long as a few commands do to start.
		for _, word := range strings.SplitAfter(homePassword, " ") {
			n.ok("", "version")
			s.types(word)
		}
		if shown := strings.Count(s.text(), "Password for "); shown != asked {
			t.Fatalf("%d prompts were shown before answer %d:\n%s", shown, asked, s.text())
		}
		s.types("\r")
	}
	s.ends("ended: same", 0).hides("horse")
	n.equal(n.ok("", "get", "a/NAME", "--unlock-password-file", "password"), "value")
}

func TestNoPromptComesFromTheBackground(t *testing.T) {
	n := locked(t)
	// The second is how an interactive shell runs <(alknet export).
	for _, script := range []string{`alknet export & wait $!`, `(trap '' TTIN TTOU; exec alknet export) & wait $!`} {
		n.inShell(script+`; modes "status $?"`).shows(`"alknet unlock"`).ends("status 4: same", 0).hides("Password for")
	}
	n.inShell(`(trap '' TTIN TTOU; exec alknet set X --unlock-password-file password) & wait $!; modes "status $?"`).
		shows("background").ends("status 1: same", 0)

	n.env = []string{"PS1=ready ", "TERM=dumb"}
	n.onTerminal(need(t, "bash"), "--norc", "-i").answer("ready ", "cat <(sleep 0.2; alknet export; echo status $?)\r").
		shows(`"alknet unlock"`).shows("status 4").answer("ready ", "exit\r").ends("exit", 0)
}

func TestAPromptCanBeSuspended(t *testing.T) {
	n := locked(t)
	n.inShell(`alknet get dev/NAME; modes stopped; alknet list; fg; modes ended`).
		answer("Password for ", "hunter2\x1a").shows("stopped: same").
		answer("Password for ", homePassword+"\r").shows("dev/NAME").
		answer("Password for ", homePassword+"\r").shows("value").ends("ended: same", 0).hides("horse")

	// With no shell to return to, it asks again.
	n.onTerminal(binary, "get", "dev/NAME").answer("Password for ", "\x1a").answer("Password for ", homePassword+"\r").ends("value", 0)
}

func TestAPersonHasThreeTries(t *testing.T) {
	n, phrase := locked(t), vectors.Keys()[0].Phrase
	get := func() *screen { return n.onTerminal(binary, "get", "dev/NAME") }
	get().answer("Password for ", "one\r").answer("Password for ", "a\x1b[D\r").answer("Password for ", homePassword+"\r").ends("value", 0)
	get().answer("Password for ", "one\r").answer("Password for ", "two\r").answer("Password for ", "three\r").ends("wrong password", 4)

	n.onTerminal(binary, "get", "dev/NAME", "--ask-passphrase").answer("Password for ", homePassword+"\r").
		answer("passphrase: ", "slip\r").answer("passphrase: ", "\r").ends("value", 0)

	// This home has no phrase, and is given a mistyped one, another one and the right one.
	n.onTerminal(binary, "get", "dev/NAME", "--home", "other", "--store", "home/vault.db").
		answer("Phrase ", phrase+"x\r").answer("Phrase ", vectors.Keys()[3].Phrase+"\r").shows("wrong phrase").
		answer("Phrase ", phrase+"\r").ends("value", 0).hides("abandon")
	newNode(t).onTerminal(binary, "init", "--restore").answer("Phrase: ", "x"+phrase+"\r").answer("Phrase: ", phrase+"\r").
		answer("empty for none", "\r").ends("vault restore FILE", 0)
}

func TestRunStopsAndGoesOnWithItsProgram(t *testing.T) {
	n := withToken(t)
	for _, flag := range parentFlags {
		// The first program stops only itself, as Node's prompt does. The second is stopped by the terminal.
		n.inShell(`alknet run `+flag+` -- sh -c 'kill -TSTP $$; echo "goes" on'; modes stopped; fg
			alknet run `+flag+` -- sh -c 'echo "is" ready; read -r line; exit 7'; modes stopped; fg; modes "status $?"`).
			shows("stopped: same").shows("goes on").
			answer("is ready", "\x1a").answer("stopped: same", "\r").ends("status 7: same", 0)
	}
}
