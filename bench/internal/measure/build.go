// Package measure builds several versions of the project, and runs their
// benchmarks in turn so that all share the machine's moods.
package measure

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// WorkingTree is the revision that stands for the files as they are.
const WorkingTree = "."

// A Version is the benchmarks and the command of one revision.
type Version struct {
	Name string
	// Benchmarks names those that the options select.
	Benchmarks []string

	bin string
}

// run returns a program's output, or an error that quotes it.
func run(dir, program string, args ...string) ([]byte, error) {
	cmd := exec.Command(program, args...)
	// The command is static in a release, and so it starts sooner.
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "CGO_ENABLED=0")
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s%s", filepath.Base(program), strings.Join(args, " "), err, out, &stderr)
	}
	return out, nil
}

// Git runs git in the project, and returns the line that it prints.
func (l *Lab) Git(args ...string) (string, error) {
	out, err := run(l.Root, "git", args...)
	return strings.TrimSpace(string(out)), err
}

// Commit returns the hash that a revision stands for.
func (l *Lab) Commit(revision string) (string, error) {
	return l.Git("rev-parse", "--verify", revision+"^{commit}")
}

// Build builds a revision, and finds out which benchmarks it has.
func (l *Lab) Build(name, revision string) (*Version, error) {
	dir, err := os.MkdirTemp(l.scratch, "version")
	if err != nil {
		return nil, err
	}
	v, tree := &Version{Name: name, bin: filepath.Join(dir, "bin")}, l.Root
	var lent []string
	if revision != WorkingTree {
		tree = filepath.Join(dir, "tree")
		if err := l.checkOut(revision, tree); err != nil {
			return nil, err
		}
		if lent, err = lendBenchmarks(l.Root, tree); err != nil {
			return nil, err
		}
	}
	if err := v.buildBenchmarks(tree, lent); err != nil {
		return nil, err
	}
	if _, err := run(tree, "go", "build", "-trimpath", "-o", filepath.Join(v.bin, commandFile), "./alknetcli/cmd/alknet"); err != nil {
		return nil, err
	}
	v.Benchmarks, err = l.list(v)
	return v, err
}

func (l *Lab) checkOut(revision, to string) error {
	commit, err := l.Commit(revision)
	if err != nil {
		return err
	}
	if _, err := l.Git("clone", "--quiet", "--shared", "--no-checkout", l.Root, to); err != nil {
		return err
	}
	_, err = l.Git("-C", to, "checkout", "--quiet", "--detach", commit)
	return err
}

// lendBenchmarks gives an older tree the files of benchmarks that it lacks, and
// returns their names. Otherwise a new one could creep until the next release.
func lendBenchmarks(from, to string) (lent []string, err error) {
	entries, err := os.ReadDir(filepath.Join(from, "bench"))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		name := filepath.Join("bench", entry.Name())
		if _, err := os.Stat(filepath.Join(to, name)); err == nil || !strings.HasSuffix(name, "_test.go") {
			continue
		}
		text, err := os.ReadFile(filepath.Join(from, name))
		if err := cmp.Or(err, os.WriteFile(filepath.Join(to, name), text, 0o644)); err != nil {
			return nil, err
		}
		lent = append(lent, name)
	}
	return lent, nil
}

// buildBenchmarks does without each lent file that the compiler complains of.
func (v *Version) buildBenchmarks(tree string, lent []string) error {
	_, err := run(tree, "go", "test", "-trimpath", "-c", "-o", filepath.Join(v.bin, benchFile), "./bench")
	if err == nil {
		return nil
	}
	i := slices.IndexFunc(lent, func(name string) bool { return strings.Contains(err.Error(), name+":") })
	if i < 0 {
		return err
	}
	fmt.Fprintf(os.Stderr, "%s is measured without %s, which does not build there.\n", v.Name, lent[i])
	if err := os.Remove(filepath.Join(tree, lent[i])); err != nil {
		return err
	}
	return v.buildBenchmarks(tree, slices.Delete(lent, i, i+1))
}
