// Mutate is the second half of .ci/mutate, which runs it in a scratch copy of the
// project. It tries again each mutant that gremlins did not see killed, takes out
// each wipe, and compares what survives with the list of known survivors.
//
// gremlins alone would not do. It tries nothing that coverage does not count, such
// as a constant or the condition of a case, and it removes no statement.
package main

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"slices"
)

func main() {
	log.SetFlags(0)
	reports := flag.String("reports", "", "the `folder` that has gremlins' LIBRARY.json")
	list := flag.String("survivors", "", "the `file` that lists the known survivors")
	flag.Parse()
	if err := run(*reports, *list, flag.Args()); err != nil {
		log.Fatal("mutate: ", err)
	}
}

func run(reports, list string, libraries []string) error {
	text, err := os.ReadFile(list)
	if err != nil {
		return err
	}
	known, err := parseSurvivors(string(text))
	if err != nil {
		return fmt.Errorf("%s: %w", list, err)
	}
	agreed := true
	for _, library := range libraries {
		found, err := survivorsOf(library, filepath.Join(reports, library+".json"))
		if err != nil {
			return fmt.Errorf("%s: %w", library, err)
		}
		for _, fault := range differences(found, known[library]) {
			fmt.Println(fault)
			agreed = false
		}
	}
	if !agreed {
		return errors.New("write a test for each new survivor, or else give the reason in " + list)
	}
	return nil
}

func survivorsOf(library, report string) (names []string, err error) {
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
	if names, err = surviving(slices.Concat(operators, wipes), checks); err != nil {
		return nil, err
	}
	fmt.Printf("%s: %d operators changed and %d wipes taken out; %d survived\n", library, total, len(wipes), len(names))
	return names, nil
}
