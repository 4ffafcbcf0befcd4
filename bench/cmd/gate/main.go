// Gate fails if the working tree is slower than a base commit.
//
//	go run ./bench/cmd/gate -base main
//
// It builds both, runs their benchmarks in turn so that they share the machine's
// moods, and prints benchstat's table. It exits 1 for a significant slowdown past
// the threshold, for more allocations, or for a benchmark that has vanished, and
// 2 if it could not measure.
package main

import (
	"bytes"
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"time"
)

type options struct {
	base, bench, skip, keep string
	rounds                  int
	benchtime               time.Duration
	threshold               float64
}

func main() {
	var o options
	flag.StringVar(&o.base, "base", "main", "the `commit` to compare with")
	flag.StringVar(&o.bench, "bench", "/impl=alknet", "the benchmarks to run, as for go test")
	flag.StringVar(&o.skip, "skip", "", "benchmarks to leave out, such as one removed on purpose")
	flag.StringVar(&o.keep, "keep", "", "a `folder` in which to leave base.txt and head.txt")
	flag.IntVar(&o.rounds, "rounds", 12, "samples of each benchmark on each side")
	flag.DurationVar(&o.benchtime, "benchtime", 50*time.Millisecond, "length of one sample")
	flag.Float64Var(&o.threshold, "threshold", 0.15, "the slowdown that is tolerated, as a fraction")
	flag.Parse()

	faults, err := gate(o)
	if err != nil {
		fmt.Fprintln(os.Stderr, "gate:", err)
		os.Exit(2)
	}
	if len(faults) > 0 {
		fmt.Println("\nFAIL\n" + strings.Join(faults, "\n"))
		os.Exit(1)
	}
	fmt.Println("\nPASS")
}

func run(dir string, stdout io.Writer, program string, args ...string) error {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, stdout, os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s %s: %w", filepath.Base(program), strings.Join(args, " "), err)
	}
	return nil
}

func git(dir string, args ...string) (string, error) {
	var out bytes.Buffer
	err := run(dir, &out, "git", args...)
	return strings.TrimSpace(out.String()), err
}

// A side is a source tree, its programs and its results.
type side struct {
	name, tree, bin string
	results         bytes.Buffer
}

func (s *side) build() error {
	return cmp.Or(
		run(s.tree, nil, "go", "test", "-trimpath", "-c", "-o", filepath.Join(s.bin, "bench.exe"), "./bench"),
		run(s.tree, nil, "go", "build", "-trimpath", "-o", filepath.Join(s.bin, "alknet.exe"), "./alknetcli/cmd/alknet"))
}

// sample runs a new copy of the programs. One file can be a fifth slower than an
// identical one in every round, probably from where its pages lie in memory.
func (s *side) sample(o options) error {
	dir := s.bin + "-copy"
	defer func() { _ = os.RemoveAll(dir) }()
	if err := os.CopyFS(dir, os.DirFS(s.bin)); err != nil {
		return err
	}
	err := run(dir, &s.results, filepath.Join(dir, "bench.exe"), "-test.run=^$", "-test.bench="+o.bench, "-test.skip="+o.skip,
		"-test.benchtime="+o.benchtime.String(), "-alknet="+filepath.Join(dir, "alknet.exe"))
	if err != nil {
		return fmt.Errorf("%w\n%s", err, &s.results)
	}
	return nil
}

func checkOut(root, revision, to string) error {
	commit, err := git(root, "rev-parse", "--verify", revision+"^{commit}")
	if err != nil {
		return err
	}
	if err := run(root, nil, "git", "clone", "--quiet", "--shared", "--no-checkout", root, to); err != nil {
		return err
	}
	return run(to, nil, "git", "checkout", "--quiet", "--detach", commit)
}

func gate(o options) (faults []string, err error) {
	root, err := git("", "rev-parse", "--show-toplevel")
	if err != nil {
		return nil, err
	}
	scratch, err := os.MkdirTemp("", "gate")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	base := &side{name: "base", tree: filepath.Join(scratch, "tree"), bin: filepath.Join(scratch, "base")}
	head := &side{name: "head", tree: root, bin: filepath.Join(scratch, "head")}
	if err := checkOut(root, o.base, base.tree); err != nil {
		return nil, err
	}
	if err := cmp.Or(base.build(), head.build()); err != nil {
		return nil, err
	}
	for round, first, second := 0, base, head; round < o.rounds; round, first, second = round+1, second, first {
		if err := cmp.Or(first.sample(o), second.sample(o)); err != nil {
			return nil, err
		}
	}
	if err := printTable(root, cmp.Or(o.keep, scratch), base, head); err != nil {
		return nil, err
	}
	return judge(&base.results, &head.results, o.threshold)
}

func printTable(root, dir string, sides ...*side) error {
	args := []string{"tool", "benchstat"}
	for _, s := range sides {
		path, err := filepath.Abs(filepath.Join(dir, s.name+".txt"))
		if err := cmp.Or(err, os.WriteFile(path, s.results.Bytes(), 0o644)); err != nil {
			return err
		}
		args = append(args, s.name+"="+path)
	}
	return run(root, os.Stdout, "go", args...)
}
