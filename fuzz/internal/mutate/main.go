// Mutate puts bugs into the code, and compares those that no test notices with the
// list of known survivors. .ci/mutate runs it in a scratch copy of the project.
//
// Each argument is a library, for which gremlins has written a report, or a module
// that has guarded files, or a single file of such a module.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

var (
	reports     = flag.String("reports", "", "the `folder` that has gremlins' LIBRARY.json")
	survivorsIn = flag.String("survivors", ".ci/survivors", "the `file` that lists the known survivors")
	guardedIn   = flag.String("guarded", ".ci/guarded", "the `file` that lists the guarded files")
)

func main() {
	log.SetFlags(0)
	flag.Parse()
	if err := run(flag.Args()); err != nil {
		log.Fatal("mutate: ", err)
	}
}

func run(targets []string) error {
	text, err := os.ReadFile(*survivorsIn)
	if err != nil {
		return err
	}
	known, err := parseSurvivors(string(text))
	if err != nil {
		return fmt.Errorf("%s: %w", *survivorsIn, err)
	}
	byModule := map[string][]string{}
	for _, target := range targets {
		module, _, _ := strings.Cut(target, "/")
		byModule[module] = append(byModule[module], target)
	}
	agreed := true
	for _, module := range slices.Sorted(maps.Keys(byModule)) {
		found, err := survivorsOf(module, byModule[module])
		if err != nil {
			return fmt.Errorf("%s: %w", module, err)
		}
		for _, target := range byModule[module] {
			for _, fault := range differences(within(target, found), within(target, known)) {
				fmt.Println(fault)
				agreed = false
			}
		}
	}
	if !agreed {
		return errors.New("write a test for each new survivor, or else give the reason in " + *survivorsIn)
	}
	return nil
}

func survivorsOf(module string, targets []string) ([]string, error) {
	report := filepath.Join(*reports, module+".json")
	if _, err := os.Stat(report); err == nil {
		return librarySurvivors(module, report)
	}
	if !slices.Contains(targets, module) {
		return guardedSurvivors(module, targets)
	}
	list, err := os.ReadFile(*guardedIn)
	if err != nil {
		return nil, err
	}
	files := within(module, strings.Split(string(list), "\n"))
	if len(files) == 0 {
		return nil, fmt.Errorf("it is no library, and %s has none of its files", *guardedIn)
	}
	return guardedSurvivors(module, files)
}
