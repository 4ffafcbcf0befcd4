package main

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
)

// unnoticed tries each of the named bugs, and returns those that no test notices.
func unnoticed(names []string, isNoticed func(i int) (bool, error)) (survivors []string, err error) {
	noticed := make([]bool, len(names))
	err = inParallel(len(names), func(i int) (err error) {
		if noticed[i], err = isNoticed(i); err != nil {
			return fmt.Errorf("%s: %w", names[i], err)
		}
		return nil
	})
	for i, name := range names {
		if !noticed[i] {
			survivors = append(survivors, name)
		}
	}
	return survivors, err
}

// inParallel calls work with each number below n, one call for each processor at a time.
func inParallel(n int, work func(i int) error) error {
	errs := make([]error, n)
	turns := make(chan struct{}, runtime.GOMAXPROCS(0))
	var wg sync.WaitGroup
	for i := range n {
		turns <- struct{}{}
		wg.Go(func() {
			errs[i] = work(i)
			<-turns
		})
	}
	wg.Wait()
	return errors.Join(errs...)
}

// parseSurvivors returns the names of the known survivors. They are listed in
// paragraphs, each of which starts with a comment that gives the reason.
func parseSurvivors(list string) (known []string, err error) {
	hasReason := false
	for line := range strings.Lines(list) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
			hasReason = line != ""
		case !hasReason:
			return nil, fmt.Errorf("no reason is given for %s", line)
		default:
			known = append(known, line)
		}
	}
	return known, nil
}

// differences returns a line for each survivor that is new, and each that is gone.
// The latter matter too: they show a run in which everything counted as killed.
func differences(found, known []string) (lines []string) {
	gone := slices.Clone(known)
	for _, name := range found {
		if i := slices.Index(gone, name); i >= 0 {
			gone = slices.Delete(gone, i, i+1)
		} else {
			lines = append(lines, "new survivor: "+name)
		}
	}
	for _, name := range gone {
		lines = append(lines, "listed, but killed or gone: "+name)
	}
	slices.Sort(lines)
	return lines
}

// within returns the names of the bugs in a module, or in a single file.
func within(target string, names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		file, _, _ := strings.Cut(strings.Replace(name, ":", " ", 1), " ")
		return file != target && !strings.HasPrefix(file, target+"/")
	})
}
