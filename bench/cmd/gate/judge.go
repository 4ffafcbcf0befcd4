package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/perf/benchmath"

	"github.com/alknet/vault/bench/internal/measure"
)

const (
	// confidence is higher than benchstat's, since dozens of series are tested at once.
	confidence = 0.99
	// minSamples is the fewest from which a median can be known with that confidence.
	minSamples = 8
)

// A comparison is one series in two versions. Samples of the same round were taken
// together, so their difference is little moved by the machine's drift.
type comparison struct {
	measure.Series
	before, after []float64
}

// compare returns the series that the limits cover, from the results of a pair.
func (l limits) compare(results [][]byte) (all []comparison, err error) {
	before, errBefore := measure.Parse(results[0])
	after, errAfter := measure.Parse(results[1])
	if err := cmp.Or(errBefore, errAfter); err != nil {
		return nil, err
	}
	for s := range before {
		if _, judged := l.slack[s.Unit]; judged {
			all = append(all, comparison{s, before[s], after[s]})
		}
	}
	if len(all) == 0 {
		return nil, errors.New("there are no results to compare with")
	}
	return all, nil
}

func median(values []float64) benchmath.Summary {
	return benchmath.AssumeNothing.Summary(benchmath.NewSample(slices.Clone(values), &benchmath.DefaultThresholds), confidence)
}

// excess is by how much a round's later sample exceeds factor times its earlier one.
func (c comparison) excess(factor float64) benchmath.Summary {
	differences := make([]float64, len(c.before))
	for round := range differences {
		differences[round] = c.after[round] - factor*c.before[round]
	}
	return median(differences)
}

// isSuspect needs only half the slack to be used, since the first samples are few.
func (l limits) isSuspect(c comparison) bool {
	return c.excess(l.factor(c.Series)*(1+l.slack[c.Unit]/2)).Center > 0
}

// isWorse needs the typical round to be past the slack, and a rise that is no accident.
func (l limits) isWorse(c comparison) bool {
	factor := l.factor(c.Series)
	return c.excess(factor*(1+l.slack[c.Unit])).Center > 0 && c.excess(factor).Lo > 0
}

// judge returns a line for each way in which the second of a pair is worse than
// the first. The first results only pick the suspects, and the verdict on those
// comes from new ones.
func (l limits) judge(pair []*measure.Version, first [][]byte, again func(suspects []string) ([][]byte, error)) (faults []string, err error) {
	fault := func(name, text string) {
		faults = append(faults, fmt.Sprintf("%s: %s, beside the %s", name, text, pair[0].Name))
	}
	for _, name := range pair[0].Benchmarks {
		if !slices.Contains(pair[1].Benchmarks, name) {
			fault(name, "it has vanished")
		}
	}
	comparisons, err := l.compare(first)
	if err != nil {
		return nil, err
	}
	var suspects []string
	for _, c := range comparisons {
		if len(c.after) != len(c.before) {
			fault(c.Name, c.Unit+" has vanished")
		} else if l.isSuspect(c) {
			suspects = append(suspects, c.Name)
		}
	}
	if len(suspects) == 0 {
		return faults, nil
	}

	slices.Sort(suspects)
	second, err := again(slices.Compact(suspects))
	if err != nil {
		return nil, err
	}
	if comparisons, err = l.compare(second); err != nil {
		return nil, err
	}
	for _, c := range comparisons {
		if len(c.before) < minSamples {
			return nil, fmt.Errorf("%s: a verdict needs %d samples on each side", c.Name, minSamples)
		}
		if len(c.after) == len(c.before) && l.isWorse(c) {
			fault(c.Name, c.describe())
		}
	}
	return faults, nil
}

func (c comparison) describe() string {
	before := median(c.before).Center
	if c.Unit == "sec/op" {
		return fmt.Sprintf("slower by %.0f%%", 100*c.excess(1).Center/before)
	}
	return fmt.Sprintf("%.0f %s, up from %.0f", median(c.after).Center, c.Unit, before)
}
