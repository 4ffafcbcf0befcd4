package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
)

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
		if out, err := c.run(); err != nil {
			return nil, fmt.Errorf("the tests fail with no bug in the code: %w\n%s", err, out)
		}
	}
	return checks, nil
}

func (c check) run(flags ...string) ([]byte, error) {
	cmd := exec.Command("go", slices.Concat([]string{"test", "-failfast", "-timeout=30s"}, flags, c.args)...)
	cmd.Dir, cmd.Env = c.dir, append(os.Environ(), "GOEXPERIMENT="+c.experiment)
	return cmd.CombinedOutput()
}

// survives reports whether every check passes with m in the place of its file.
func (m mutant) survives(checks []check) (bool, error) {
	dir, err := os.MkdirTemp("", "mutant")
	if err != nil {
		return false, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	overlay, err := m.writeOverlay(dir)
	if err != nil {
		return false, err
	}
	for _, c := range checks {
		out, err := c.run("-overlay=" + overlay)
		if err == nil {
			continue
		}
		if !bytes.Contains(out, []byte("FAIL\t")) {
			return false, fmt.Errorf("%s: go test did not run: %w\n%s", m.name, err, out)
		}
		return false, nil
	}
	return true, nil
}

func (m mutant) writeOverlay(dir string) (path string, err error) {
	original, err := filepath.Abs(m.path)
	if err != nil {
		return "", err
	}
	path, changed := filepath.Join(dir, "overlay.json"), filepath.Join(dir, "mutant.go")
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {original: changed}})
	if err != nil {
		return "", err
	}
	return path, errors.Join(os.WriteFile(changed, m.content, 0o600), os.WriteFile(path, overlay, 0o600))
}

// surviving returns the names of the mutants that no check notices.
func surviving(mutants []mutant, checks []check) (names []string, err error) {
	survived, errs := make([]bool, len(mutants)), make([]error, len(mutants))
	turns := make(chan struct{}, runtime.GOMAXPROCS(0))
	var wg sync.WaitGroup
	for i, m := range mutants {
		turns <- struct{}{}
		wg.Go(func() {
			survived[i], errs[i] = m.survives(checks)
			<-turns
		})
	}
	wg.Wait()
	for i, m := range mutants {
		if survived[i] {
			names = append(names, m.name)
		}
	}
	return names, errors.Join(errs...)
}
