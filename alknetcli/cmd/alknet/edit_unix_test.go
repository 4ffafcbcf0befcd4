//go:build unix

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// editing returns a node whose editor runs one shell command each time, on "$1".
func editing(t *testing.T, rounds ...string) *node {
	t.Parallel()
	n := newNode(t).restored()
	n.ok("A=1\nB=2\nC=3\n", "import", "-", "--prefix", "app/")
	n.write("rounds", strings.Join(rounds, "\n")+"\n")
	n.env = []string{"VISUAL=sh editor", "EDITOR=false"}
	n.write("editor", `echo "$1" >>paths; eval "$(sed -n "$(wc -l <paths | tr -d ' ')p" rounds)"`)
	t.Cleanup(func() {
		for path := range strings.Lines(n.read("paths")) {
			if _, err := os.Stat(filepath.Dir(path)); err == nil {
				t.Errorf("the folder of %s is left", path)
			}
		}
	})
	return n
}

func TestEditGoesBackToTheText(t *testing.T) {
	n := editing(t, `echo D=4 >>"$1"; exit 1`, `echo "E='5" >>"$1"`, `echo "'" >>"$1"`)
	n.onTerminal(binary, "edit", "--prefix", "app/").shows("editor failed").answer("[y/n]", "\r").answer("[y/n]", "y\r").
		shows("line 6: the quote").answer("[y/n]", "y\r").ends("revert --change 3", 0)
	n.holds(values{"app/A": "1", "app/B": "2", "app/C": "3", "app/D": "4", "app/E": "5\n"})
}

func TestEditKeepsAnotherWritersChanges(t *testing.T) {
	n := editing(t, `printf 'A=mine\nB=2\nC=3\n' >"$1"; echo theirs | alknet set app/B; alknet rm app/C`, `alknet get app/A >meanwhile`)
	n.onTerminal(binary, "edit", "--prefix", "app/").shows(`changed ["app/B" "app/C"]`).answer("[y/n]", "y\r").ends("Stored", 0)
	n.equal(n.read("meanwhile"), "1")
	n.holds(values{"app/A": "mine", "app/B": "theirs"})
}

func TestEditAsksBeforeRemovingEverything(t *testing.T) {
	n := editing(t, `: >"$1"`, `: >"$1"`)
	n.onTerminal(binary, "edit", "--prefix", "app/").answer("Remove 3 values?", "y\x1b[D\r").answer("Remove 3 values?", "n\r").
		answer("Go back", "n\r").ends("given up", 1)
	n.holds(values{"app/A": "1", "app/B": "2", "app/C": "3"})
	n.onTerminal(binary, "edit", "--prefix", "app/").answer("Remove 3 values?", "n\x7fyes\r").shows("n\b \byes").ends("Stored", 0)
	n.holds(values{})
}

func TestEditLeavesAnInterruptToTheEditor(t *testing.T) {
	n := editing(t, `trap 'echo D=4 >>"$1"; exit 0' INT; echo ready; while :; do sleep 0.05; done`)
	n.onTerminal(binary, "edit", "--prefix", "app/").answer("ready", "\x03").ends("Stored", 0)
	n.equal(n.ok("", "get", "app/D"), "4")
}

func TestEditGoesOnAfterItsEditorHasStopped(t *testing.T) {
	// One editor stops its whole job, as vim does, and the other only itself.
	n := editing(t, `kill -TSTP 0; echo D=4 >>"$1"`, `kill -TSTP $$; echo E=5 >>"$1"; exit 1`, `:`)
	n.inShell(`alknet edit app/; modes stopped; fg; alknet edit app/; modes stopped; fg; modes asking; fg; modes ended`).
		shows("stopped: same").shows("Stored").shows("stopped: same").
		answer("[y/n]", "\x1a").shows("asking: same").answer("[y/n]", "y\r").ends("ended: same", 0)
	n.holds(values{"app/A": "1", "app/B": "2", "app/C": "3", "app/D": "4", "app/E": "5"})
}

func TestEditTakesItsEditorAlongWhenItIsEnded(t *testing.T) {
	n := editing(t, `echo $$ >editor.pid; echo D=4 >>"$1"; stty raw -echo; kill -TERM $PPID; exec sleep 100`)
	n.inShell(`alknet edit app/; modes "status $?"; kill -0 "$(cat editor.pid)" 2>/dev/null || echo gone`).
		shows("status 143: same").ends("gone", 0)
	n.holds(values{"app/A": "1", "app/B": "2", "app/C": "3"})
}

func TestEditFallsBackToVimAndLeavesNothingInItsFiles(t *testing.T) {
	t.Parallel()
	n := newNode(t).restored()
	n.ok("A=hunter2\nB=2\n", "import", "-", "--prefix", "app/")
	n.check(errors.Join(os.Mkdir(n.path("bin"), 0o700), os.Mkdir(n.path("kept"), 0o700), os.Symlink(need(t, "vim"), n.path("bin/editor"))))
	n.write(".vimrc", "set nocompatible backup undofile backupdir=~/kept undodir=~/kept directory=~/kept viminfofile=~/kept/info\n")
	n.env = []string{"PATH=" + n.path("bin") + ":" + os.Getenv("PATH"), "TERM=vt100"}
	n.onTerminal(binary, "edit", "app/").answer("hunter2", ":2d\r:wq\r").ends("Stored", 0)
	n.holds(values{"app/B": "2"})
	n.equal(fmt.Sprint(must(os.ReadDir(n.path("kept")))(t)), "[]")
}

func TestEditWarnsOfANameThatIsJoinedToItsPrefix(t *testing.T) {
	n := editing(t, `echo NEW=1 >>"$1"`)
	n.wantResult(n.run("", "edit", "--prefix", "web"), 0, "webNEW")
}
