package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alknet/vault/bench/internal/measure"
)

// build returns the base, the release unless that is the base, and the working tree.
func build(lab *measure.Lab, o options) (versions []*measure.Version, err error) {
	base, err := lab.Commit(o.base)
	if err != nil {
		return nil, err
	}
	list, err := os.ReadFile(filepath.Join(lab.Root, ".ci", "releases"))
	if err != nil {
		return nil, err
	}
	last, err := lastRelease(string(list))
	if err != nil {
		return nil, fmt.Errorf(".ci/releases: %w", err)
	}
	release, err := lab.Commit(cmp.Or(o.release, last))
	if err != nil {
		return nil, err
	}
	revisions := [][2]string{{"base", base}, {"release", release}, {"head", measure.WorkingTree}}
	if release == base {
		revisions = slices.Delete(revisions, 1, 2)
	}
	for _, r := range revisions {
		fmt.Printf("%s: %s\n", r[0], r[1])
		v, err := lab.Build(r[0], r[1])
		if err != nil {
			return nil, err
		}
		versions = append(versions, v)
	}
	return versions, nil
}

// lastRelease returns the last commit in a list whose lines have a release's number,
// its commit and its formats.
func lastRelease(list string) (commit string, err error) {
	for line := range strings.Lines(list) {
		fields := strings.Fields(line)
		if len(fields) == 0 || fields[0][0] == '#' {
			continue
		}
		if len(fields) != 3 {
			return "", fmt.Errorf("%q needs a number, a commit and the formats", line)
		}
		commit = fields[1]
	}
	if commit == "" {
		return "", errors.New("it lists no release")
	}
	return commit, nil
}

// requireProcesses fails if an earlier version lacks a benchmark of a whole process.
// Any other new benchmark may need a newer API, and is then left out there. These need
// only the command, so a missing one is a mistake that would leave a command unjudged.
func requireProcesses(earlier, head *measure.Version) error {
	for _, name := range head.Benchmarks {
		if strings.HasPrefix(name, "Process/") && !slices.Contains(earlier.Benchmarks, name) {
			return fmt.Errorf("the %s lacks %s; put it in a new file that builds there", earlier.Name, name)
		}
	}
	return nil
}
