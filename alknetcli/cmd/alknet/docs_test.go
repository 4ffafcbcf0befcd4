package main

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/alknet/vault/alknetcli/internal/cli"
	"github.com/alknet/vault/vectors"
)

var update = flag.Bool("update", false, "rewrite the reference in docs/cli.md")

const checkout = "../../../"

func page(t *testing.T, name string) string { return string(must(os.ReadFile(checkout + name))(t)) }

// blocks returns a page's code in one language, but for the blocks that it
// marks as not run.
func blocks(t *testing.T, name, language string) (code []string) {
	for _, match := range regexp.MustCompile("(?ms)(<!-- not run -->\n)?^```"+language+"\n(.*?)^```$").FindAllStringSubmatch(page(t, name), -1) {
		if match[1] == "" {
			code = append(code, match[2])
		}
	}
	return code
}

// flagList gives the flags that many commands share by name alone.
func flagList(flags *pflag.FlagSet) (list string) {
	var shared []string
	flags.VisitAll(func(f *pflag.Flag) {
		value, usage := pflag.UnquoteUsage(f)
		if value != "" && !slices.Contains([]string{"", "0", "[]"}, f.DefValue) {
			usage += fmt.Sprintf(" (default: %s)", strings.Trim(f.DefValue, "[]"))
		}
		flag := "`" + strings.TrimSpace("--"+f.Name+" "+value) + "`"
		switch {
		case f.Hidden:
		case slices.Contains([]string{"json", "dry-run", "out"}, f.Name):
			shared = append(shared, flag)
		default:
			list += fmt.Sprintf("- %s: %s\n", flag, usage)
		}
	})
	if len(shared) > 0 {
		list += "- " + strings.Join(shared, ", ") + "\n"
	}
	if list == "" {
		return ""
	}
	return "\n" + list
}

func reference(t *testing.T, cmd *cobra.Command) (text string) {
	if !strings.Contains(cmd.Example, "alknet ") {
		t.Errorf("%s has no example", cmd.CommandPath())
	}
	if !cmd.HasParent() {
		text = "\n### Flags of every command\n" + flagList(cmd.PersistentFlags())
	} else if !cmd.HasSubCommands() {
		text = fmt.Sprintf("\n### `%s`\n\n%s.\n%s", cmd.UseLine(), cmd.Short, flagList(cmd.LocalNonPersistentFlags()))
	}
	for _, child := range cmd.Commands() {
		text += reference(t, child)
	}
	return text
}

func TestReferenceIsInStep(t *testing.T) {
	const marker = "<!-- The rest is generated: go test ./alknetcli/cmd/alknet -run Reference -update -->\n"
	before, got, found := strings.Cut(page(t, "docs/cli.md"), marker)
	want := reference(t, cli.Root())
	if *update {
		must(0, os.WriteFile(checkout+"docs/cli.md", []byte(before+marker+want), 0o644))(t)
	} else if !found || got != want {
		t.Error("docs/cli.md is out of date: run this test with -update")
	}
}

func TestReadmeExamples(t *testing.T) {
	t.Parallel()
	run := func(n *node, name string) {
		program := blocks(n.T, name, "go")[0]
		n.equal(n.tool("", n.build(".", n.write("main.go", program))), regexp.MustCompile(`// Prints: (.*\n)`).FindStringSubmatch(program)[1])
	}
	run(newNode(t), "README.md")
	t.Run("node", func(t *testing.T) {
		slow(t)
		n := newNode(t).restored()
		n.ok("example-token", "set", "app/API_TOKEN")
		run(n, "node/README.md")
	})
	for library := range strings.FieldsSeq(page(t, ".ci/libraries") + "credstore") {
		t.Run(library, func(t *testing.T) {
			slow(t)
			run(newNode(t), library+"/README.md")
		})
	}
}

// build compiles a file with the go command in dir.
func (n *node) build(dir, file string, env ...string) string {
	program := n.path("program" + filepath.Ext(binary))
	cmd := exec.CommandContext(n.Context(), "go", "build", "-o", program, file)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		n.Fatalf("%v\n%s", err, out)
	}
	return program
}

// Outside any module, the program can import the standard library alone.
func (n *node) recoveryProgram() string {
	return n.build(n.dir, n.write("recover.go", blocks(n.T, "docs/formats.md", "go")[0]), "GOWORK=off")
}

func TestRecoveryProgram(t *testing.T) {
	t.Parallel()
	n, r := newNode(t), vectors.Release1()
	program := n.recoveryProgram()
	backup := n.write("backup.jsonl", string(r.Backup))
	out := n.tool(r.OldPhrase, program, backup) + n.tool(r.NewPhrase+"\n", program, backup)
	for name, value := range r.Values {
		if line := strconv.Quote(name) + " " + strconv.Quote(value) + "\n"; strings.Count(out, line) != 1 {
			t.Errorf("%s is not once in:\n%s", line, out)
		}
	}
}
