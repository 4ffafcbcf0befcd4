package main

import (
	"fmt"
	"slices"
	"strings"
)

// parseSurvivors returns the names of mutants by library. They are listed in
// paragraphs, each of which starts with a comment that gives the reason.
func parseSurvivors(list string) (map[string][]string, error) {
	known, hasReason := map[string][]string{}, false
	for line := range strings.Lines(list) {
		switch line = strings.TrimSpace(line); {
		case line == "" || line[0] == '#':
			hasReason = line != ""
		case !hasReason:
			return nil, fmt.Errorf("no reason is given for %s", line)
		default:
			library, _, _ := strings.Cut(line, "/")
			known[library] = append(known[library], line)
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
