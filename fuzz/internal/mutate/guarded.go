package main

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// guardedSurvivors returns the names of the bugs in some files of a module that
// none of that module's own tests notices.
func guardedSurvivors(module string, files []string) (survivors []string, err error) {
	scratch, err := os.MkdirTemp("", "m") // short, since the tests make sockets in it
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	if err := os.Chmod(scratch, 0o755); err != nil { // some tests act as another user
		return nil, err
	}
	names, tests, err := buildWithSwitches(module, files, scratch)
	if err != nil {
		return nil, err
	}
	if err := inParallel(len(tests), func(i int) error { return tests[i].survey() }); err != nil {
		return nil, err
	}
	slices.SortFunc(tests, func(a, b *test) int { return cmp.Compare(a.usual, b.usual) })
	survivors, err = unnoticed(names, func(number int) (bool, error) { return anyNotices(tests, number) })
	if err != nil {
		return nil, err
	}
	fmt.Printf("%s: %d bugs in %d files; %d survived\n", module, len(names), len(files), len(survivors))
	return survivors, nil
}

// buildWithSwitches returns the names of the switches, and the module's tests.
func buildWithSwitches(module string, files []string, scratch string) (names []string, tests []*test, err error) {
	changed := map[string][]byte{}
	for _, file := range files {
		s, err := readSource(file)
		if err != nil {
			return nil, nil, err
		}
		changed[file], names = s.rewrite(names)
		changed[filepath.Join(filepath.Dir(file), "mutant_switches.go")] = []byte("package " + s.tree.Name.Name + "\n" + switchHelpers)
	}
	overlay, err := writeOverlay(scratch, changed)
	if err != nil {
		return nil, nil, err
	}
	if _, err := output(module, "go", "test", "-c", "-vet=off", "-overlay="+overlay, "-o", scratch+"/", "./..."); err != nil {
		return nil, nil, err
	}
	tests, err = listTests(module, scratch)
	return names, tests, err
}

func listTests(module, scratch string) (tests []*test, err error) {
	packages, err := output(module, "go", "list", "-f", "{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}} {{.Dir}}{{end}}", "./...")
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(packages) {
		importPath, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		program := filepath.Join(scratch, path.Base(importPath)+".test")
		list, err := output(dir, program, "-test.list=^(Test|Example|Fuzz)")
		if err != nil {
			return nil, err
		}
		for _, name := range strings.Fields(list) {
			tests = append(tests, &test{batch: batch{program: program, dir: dir, names: []string{name}}})
		}
	}
	return tests, nil
}

func output(dir, program string, args ...string) (string, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w", program, strings.Join(args, " "), err)
	}
	return string(out), nil
}
