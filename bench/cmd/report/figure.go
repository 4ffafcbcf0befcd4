package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/alknet/vault/bench/internal/measure"
)

// A source gives one number from one run, or NaN if a benchmark is missing.
type source func(measure.Samples) float64

func series(name, unit string, scale float64) source {
	return func(run measure.Samples) float64 {
		return scale * median(run[measure.Series{Name: name, Unit: unit}])
	}
}

func seconds(name string) source { return series(name, "sec/op", 1) }

func over(a, b source) source {
	return func(run measure.Samples) float64 { return a(run) / b(run) }
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

// A figure is the median of the runs, and their range.
type figure struct{ median, low, high float64 }

func (r results) figure(b build, of source) (figure, error) {
	var values []float64
	for _, run := range r[b] {
		values = append(values, of(run))
	}
	if len(values) < fewestRuns || slices.ContainsFunc(values, math.IsNaN) {
		return figure{}, fmt.Errorf("a benchmark is missing from the %s build's runs, or was skipped", b)
	}
	return figure{median(values), slices.Min(values), slices.Max(values)}, nil
}

// format gives three digits, or for a ratio under 10 two decimals.
func (f figure) format(scale float64, unit string) string {
	decimals := min(max(2-int(math.Floor(math.Log10(f.median*scale))), 0), 2)
	number := func(value float64) string { return strconv.FormatFloat(value*scale, 'f', decimals, 64) }
	return fmt.Sprintf("%s%s (%s–%s)", number(f.median), unit, number(f.low), number(f.high))
}

func (f figure) time() string {
	scale, units := 1.0, []string{" s", " ms", " µs", " ns"}
	for f.median*scale < 1 && len(units) > 1 {
		scale, units = scale*1000, units[1:]
	}
	return f.format(scale, units[0])
}
