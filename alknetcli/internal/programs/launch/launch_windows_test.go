package launch

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/secret"
)

// With ARGUMENTS_TO set, the test's own binary is a program that saves its arguments.
func TestMain(m *testing.M) {
	path := os.Getenv("ARGUMENTS_TO")
	if path == "" {
		os.Exit(m.Run())
	}
	text, _ := json.Marshal(os.Args[1:])
	if os.WriteFile(path, text, 0o600) != nil {
		os.Exit(1)
	}
}

func variables(pairs ...string) (list credstore.Credentials) {
	for pair := range slices.Chunk(pairs, 2) {
		list = append(list, credstore.Credential{Name: pair[0], Value: secret.Copy([]byte(pair[1]))})
	}
	return list
}

func TestABatchFileGetsItsArguments(t *testing.T) {
	self, _ := os.Executable()
	script, saved := filepath.Join(t.TempDir(), "my tool.cmd"), filepath.Join(t.TempDir(), "saved")
	if err := os.WriteFile(script, []byte("@\""+self+"\" %*\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, args := range [][]string{{"run", "a b"}, {"", `C:\my folder\`, "--x=1"}, {"a&b", "(c|d)", "<e>"}, {`say "so"`}} {
		err := Program{Argv: append([]string{script}, args...), Variables: variables("ARGUMENTS_TO", saved)}.Run()
		text, _ := os.ReadFile(saved)
		var got []string
		if err != nil || json.Unmarshal(text, &got) != nil || !slices.Equal(got, args) {
			t.Errorf("%q arrived as %s: %v", args, text, err)
		}
	}
}

func TestNamesThatDifferInCaseAreOneVariable(t *testing.T) {
	t.Setenv("Token", "inherited")
	if _, _, err := environment(variables("TOKEN", "a", "token", "b")); err == nil {
		t.Error("one of two values was dropped")
	}
	env, _, err := environment(variables("TOKEN", "a", "token", "a"))
	if err != nil || strings.Contains(strings.Join(env, " "), "inherited") {
		t.Errorf("got %q, %v", env, err)
	}
}
