package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/perf/benchfmt"
	"golang.org/x/perf/benchmath"
)

const (
	// alpha is stricter than benchstat's, since a dozen benchmarks are tested at once.
	alpha = 0.01
	// minSamples is the fewest with which the U-test can reach alpha.
	minSamples = 5
	// allocSlack absorbs the runtime's own allocations in counts of hundreds.
	allocSlack = 0.01
)

type series struct{ name, unit string }

func read(r io.Reader) (map[series][]float64, error) {
	values := map[series][]float64{}
	reader := benchfmt.NewReader(r, "results")
	for reader.Scan() {
		switch record := reader.Result().(type) {
		case *benchfmt.SyntaxError:
			return nil, record
		case *benchfmt.Result:
			for _, v := range record.Values {
				if v.Unit == "sec/op" || v.Unit == "allocs/op" {
					s := series{record.Name.String(), v.Unit}
					values[s] = append(values[s], v.Value)
				}
			}
		}
	}
	return values, reader.Err()
}

// judge returns a line for each way in which head is worse than base.
func judge(baseResults, headResults io.Reader, threshold float64) (faults []string, err error) {
	base, errBase := read(baseResults)
	head, errHead := read(headResults)
	if err := cmp.Or(errBase, errHead); err != nil {
		return nil, err
	}
	if len(base) == 0 {
		return nil, errors.New("the base has no results")
	}
	for s := range base {
		if head[s] == nil {
			faults = append(faults, fmt.Sprintf("%s: %s has vanished", s.name, s.unit))
			continue
		}
		if min(len(base[s]), len(head[s])) < minSamples {
			return nil, fmt.Errorf("%s: a verdict needs %d samples on each side", s.name, minSamples)
		}
		if fault := compare(s.unit, base[s], head[s], threshold); fault != "" {
			faults = append(faults, s.name+": "+fault)
		}
	}
	slices.Sort(faults)
	return faults, nil
}

func compare(unit string, base, head []float64, threshold float64) (fault string) {
	a, b := benchmath.NewSample(base, &benchmath.DefaultThresholds), benchmath.NewSample(head, &benchmath.DefaultThresholds)
	before, after := benchmath.AssumeNothing.Summary(a, 0.95).Center, benchmath.AssumeNothing.Summary(b, 0.95).Center
	switch p := benchmath.AssumeNothing.Compare(a, b).P; {
	case p >= alpha:
	case unit == "allocs/op" && after > before*(1+allocSlack):
		return fmt.Sprintf("more allocations: %.0f, up from %.0f", after, before)
	case unit == "sec/op" && after > before*(1+threshold):
		return fmt.Sprintf("slower by %.0f%% (p=%.3f)", 100*(after/before-1), p)
	}
	return ""
}
