package main

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/alknet/vault/bench/internal/measure"
)

// memorySlack absorbs the runtime's own allocations in counts of hundreds.
const memorySlack = 0.01

// limits say how much each series may rise.
type limits struct {
	// slack is the rise that is tolerated, by unit. Other units are not judged.
	slack map[string]float64
	// accepted is the factor by which a series has risen on purpose.
	accepted map[measure.Series]float64
}

// newLimits reads lines of a benchmark, a unit, a factor and the reason.
func newLimits(threshold float64, accepted string) (limits, error) {
	l := limits{
		slack:    map[string]float64{"sec/op": threshold, "allocs/op": memorySlack, "B/op": memorySlack},
		accepted: map[measure.Series]float64{},
	}
	for line := range strings.Lines(accepted) {
		fields := strings.Fields(line)
		if len(fields) == 0 || fields[0][0] == '#' {
			continue
		}
		if len(fields) < 4 {
			return limits{}, fmt.Errorf("%q needs a benchmark, a unit, a factor and the reason", line)
		}
		_, judged := l.slack[fields[1]]
		factor, err := strconv.ParseFloat(fields[2], 64)
		if !judged || err != nil || factor < 1 {
			return limits{}, fmt.Errorf("%q needs sec/op, allocs/op or B/op, and a factor of 1 or more", line)
		}
		l.accepted[measure.Series{Name: fields[0], Unit: fields[1]}] = factor
	}
	return l, nil
}

func (l limits) factor(s measure.Series) float64 { return cmp.Or(l.accepted[s], 1) }
