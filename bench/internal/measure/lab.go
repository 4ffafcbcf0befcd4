package measure

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
)

const benchFile, commandFile = "bench.exe", "alknet.exe"

// Options say what to measure, and for how long.
type Options struct {
	Rounds int

	bench, skip, keep string
	benchtime         time.Duration
}

// AddFlags lets the command line set o.
func (o *Options) AddFlags() {
	flag.StringVar(&o.bench, "bench", "/impl=alknet", "the benchmarks to run, as for go test")
	flag.StringVar(&o.skip, "skip", "", "benchmarks to leave out, such as one removed on purpose")
	flag.StringVar(&o.keep, "keep", "", "a `folder` in which to leave the results, in a file for each column")
	flag.IntVar(&o.Rounds, "rounds", 8, "samples of each benchmark in each version")
	flag.DurationVar(&o.benchtime, "benchtime", 50*time.Millisecond, "length of one sample")
}

// A Lab builds and measures in a scratch folder.
type Lab struct {
	Options
	// Root is the project's folder.
	Root string

	scratch string
}

// Open returns a lab for the project that the program runs in.
func Open(o Options) (l *Lab, err error) {
	l = &Lab{Options: o}
	if l.Root, err = l.Git("rev-parse", "--show-toplevel"); err != nil {
		return nil, err
	}
	l.scratch, err = os.MkdirTemp("", "measure")
	return l, err
}

// Close removes what was built.
func (l *Lab) Close() { _ = os.RemoveAll(l.scratch) }

func (l *Lab) sample(bin, pattern, benchtime string) ([]byte, error) {
	return run(bin, filepath.Join(bin, benchFile), "-test.run=^$", "-test.bench="+pattern, "-test.skip="+l.skip,
		"-test.benchtime="+benchtime, "-alknet="+filepath.Join(bin, commandFile))
}

func (l *Lab) list(v *Version) ([]string, error) {
	out, err := l.sample(v.bin, l.bench, "1x")
	if err != nil {
		return nil, err
	}
	samples, err := Parse(out)
	var names []string
	for s := range samples {
		names = append(names, s.Name)
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

// exactly returns the pattern that selects one benchmark.
func exactly(name string) string {
	return "^Benchmark" + strings.ReplaceAll(regexp.QuoteMeta(name), "/", "$/^") + "$"
}

// InTurn returns each version's results for those of the benchmarks that it has.
// A benchmark's samples of one round are taken together, in an order that rotates.
func (l *Lab) InTurn(versions []*Version, benchmarks []string, rounds int) ([][]byte, error) {
	results := make([][]byte, len(versions))
	for round := range rounds {
		copies, err := freshCopies(versions)
		if err != nil {
			return nil, err
		}
		for _, name := range benchmarks {
			for turn := range versions {
				i := (round + turn) % len(versions)
				if !slices.Contains(versions[i].Benchmarks, name) {
					continue
				}
				out, err := l.sample(copies[i], exactly(name), l.benchtime.String())
				if err != nil {
					return nil, err
				}
				results[i] = append(results[i], out...)
			}
		}
	}
	return results, nil
}

// freshCopies copies the programs. One file can be a fifth slower than an
// identical one in every round, probably from where its pages lie in memory.
func freshCopies(versions []*Version) (dirs []string, err error) {
	for _, v := range versions {
		dir := v.bin + "-copy"
		if err := cmp.Or(os.RemoveAll(dir), os.CopyFS(dir, os.DirFS(v.bin))); err != nil {
			return nil, err
		}
		dirs = append(dirs, dir)
	}
	return dirs, nil
}

// PrintTable prints benchstat's table, with a column for each version. Each one's
// results are kept under its name and the suffix, if the options say so.
func (l *Lab) PrintTable(versions []*Version, results [][]byte, suffix string) error {
	dir, err := filepath.Abs(cmp.Or(l.keep, l.scratch))
	if err := cmp.Or(err, os.MkdirAll(dir, 0o755)); err != nil {
		return err
	}
	args := []string{"tool", "benchstat"}
	for i, v := range versions {
		path := filepath.Join(dir, strings.ReplaceAll(v.Name, "/", "-")+suffix+".txt")
		if err := os.WriteFile(path, results[i], 0o644); err != nil {
			return err
		}
		args = append(args, v.Name+"="+path)
	}
	table, err := run(l.Root, "go", args...)
	fmt.Printf("%s", table)
	return err
}
