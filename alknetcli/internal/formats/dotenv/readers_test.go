//go:build unix

package dotenv_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
)

func TestOtherReadersAgreeUnlessThereIsACaveat(t *testing.T) {
	ordinary := []string{"{\n  \"k\": \"a\\nb\"\n}\n", "it's\ttwo\nlines", `it's 5$ in C:\dir`, "$(id) `id` ${A}", "é\u2028🔑\ufeff\x01", "a\n\n# b\nC=d"}
	var file []byte
	want := map[string]string{}
	for i, value := range append(ordinary, shortValues("n'\"`\\$#=\n\r ", 3)...) {
		name := fmt.Sprint("V", i)
		if caveat := dotenv.Caveat(name, []byte(value)); caveat != "" {
			if i < len(ordinary) {
				t.Errorf("%q: %s", value, caveat)
			}
			continue
		}
		file, _ = dotenv.AppendEnv(file, name, []byte(value))
		want[name] = value
	}
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "vars"), file, 0o600); err != nil {
		t.Fatal(err)
	}
	for program, args := range map[string][]string{
		"sh":   {"-c", "set -a; . ./vars; env -0"},
		"node": {"--env-file=vars", "-e", `process.stdout.write(Object.entries(process.env).map(e => e.join("=")).join("\0"))`},
	} {
		t.Run(program, func(t *testing.T) {
			if program == "node" {
				needNode(t)
			}
			cmd := exec.CommandContext(t.Context(), program, args...)
			cmd.Dir, cmd.Env = dir, []string{"PATH=" + os.Getenv("PATH")}
			out, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			got := map[string]string{}
			for entry := range strings.SplitSeq(string(out), "\x00") {
				name, value, _ := strings.Cut(entry, "=")
				got[name] = value
			}
			for name, value := range want {
				if read, ok := got[name]; !ok || read != value {
					t.Errorf("%q is read as %q", value, read)
				}
			}
		})
	}
}

// needNode wants 20.12 or later, which brought parseEnv and values of several lines.
func needNode(t *testing.T) {
	err := exec.CommandContext(t.Context(), "node", "-e", `require("util").parseEnv("")`).Run()
	switch {
	case err == nil:
	case os.Getenv("ALKNET_TEST_NO_SKIP") != "":
		t.Fatalf("Node 20.12 or later is not installed: %v", err)
	default:
		t.Skipf("Node 20.12 or later is not installed: %v", err)
	}
}
