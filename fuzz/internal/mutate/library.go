package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"time"
)

// librarySurvivors tries again each mutant that gremlins did not see killed, takes
// out each wipe, and returns the names of those that no test notices.
//
// gremlins alone would not do. It tries nothing that coverage does not count, such
// as a constant or the condition of a case, and it removes no statement.
func librarySurvivors(library, report string) (survivors []string, err error) {
	operators, total, err := leftByGremlins(library, report)
	if err != nil {
		return nil, err
	}
	wipes, err := withoutWipes(library)
	if err != nil {
		return nil, err
	}
	checks, err := checksOf(library)
	if err != nil {
		return nil, err
	}
	mutants := slices.Concat(operators, wipes)
	var names []string
	for _, m := range mutants {
		names = append(names, m.name)
	}
	survivors, err = unnoticed(names, func(i int) (bool, error) { return mutants[i].isNoticed(checks) })
	if err != nil {
		return nil, err
	}
	fmt.Printf("%s: %d operators changed and %d wipes taken out; %d survived\n", library, total, len(wipes), len(survivors))
	return survivors, nil
}

// A check is one run of go test.
type check struct {
	dir, experiment string
	args            []string
}

// checksOf returns the library's tests and the memory test, in both builds,
// having seen that all pass with no mutant.
func checksOf(library string) (checks []check, err error) {
	// Naming the files spares each mutant a build of the store and the node.
	files, err := fs.Glob(os.DirFS("fuzz"), "wipe*_test.go")
	if err != nil {
		return nil, err
	}
	for _, experiment := range []string{"", "runtimesecret"} {
		checks = append(checks, check{library, experiment, []string{"./..."}}, check{"fuzz", experiment, append(files, "fixture_test.go")})
	}
	for _, c := range checks {
		if _, err := c.unchanged(); err != nil {
			return nil, fmt.Errorf("the tests fail with no bug in the code: %w", err)
		}
	}
	return checks, nil
}

func (c check) run(flags ...string) ([]byte, error) {
	cmd := exec.Command("go", slices.Concat([]string{"test", "-failfast", "-count=1"}, flags, c.args)...)
	cmd.Dir, cmd.Env = c.dir, append(os.Environ(), "GOEXPERIMENT="+c.experiment)
	return cmd.CombinedOutput()
}

var packageTime = regexp.MustCompile(`(?m)^ok\s+\S+\s+(\S+s)$`)

// unchanged returns the time of the slowest package. That leaves out the build, as the
// time limit of go test does.
func (c check) unchanged() (longest time.Duration, err error) {
	out, err := c.run()
	if err != nil {
		return 0, fmt.Errorf("%w\n%s", err, out)
	}
	for _, match := range packageTime.FindAllSubmatch(out, -1) {
		took, err := time.ParseDuration(string(match[1]))
		if err != nil {
			return 0, err
		}
		longest = max(longest, took)
	}
	if longest == 0 {
		return 0, fmt.Errorf("go test gave no time:\n%s", out)
	}
	return longest, nil
}

func (c check) failsWith(overlay string, limit time.Duration) (bool, error) {
	out, err := c.run("-overlay="+overlay, "-timeout="+limit.String())
	switch {
	case err == nil:
		return false, nil
	case bytes.Contains(out, []byte("panic: test timed out")), bytes.Contains(out, []byte("*** Test killed")):
		return false, errTimeUp
	case !bytes.Contains(out, []byte("FAIL\t")):
		return false, fmt.Errorf("go test did not run: %w\n%s", err, out)
	}
	return true, nil
}

// isNoticed reports whether a check fails with m in the place of its file.
func (m mutant) isNoticed(checks []check) (bool, error) {
	dir, err := os.MkdirTemp("", "mutant")
	if err != nil {
		return false, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	overlay, err := writeOverlay(dir, map[string][]byte{m.path: m.content})
	if err != nil {
		return false, err
	}
	for _, c := range checks {
		withBug := func(limit time.Duration) (bool, error) { return c.failsWith(overlay, limit) }
		if noticed, err := (trial{withBug, c.unchanged}).notices(20 * time.Second); noticed || err != nil {
			return noticed, err
		}
	}
	return false, nil
}
