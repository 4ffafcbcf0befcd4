// Gate fails if the working tree is slower than a base commit or the last release.
//
//	go run ./bench/cmd/gate -base main
//
// It builds all three, runs their benchmarks in turn, and prints benchstat's
// table. Whatever looks worse is measured again, at more length. It exits 1 for a
// slowdown past the threshold, for more allocations or bytes, or for a benchmark
// that has vanished, and 2 if it could not measure.
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alknet/vault/bench/internal/measure"
)

type options struct {
	measure.Options
	base, release string
	threshold     float64
}

func main() {
	var o options
	o.AddFlags()
	flag.StringVar(&o.base, "base", "main", "the `commit` to compare with")
	flag.StringVar(&o.release, "release", "", "the `commit` of the last release (default: the last in .ci/releases)")
	flag.Float64Var(&o.threshold, "threshold", 0.15, "the slowdown that is tolerated, as a fraction")
	flag.Parse()

	faults, err := gate(o)
	if err != nil {
		fmt.Fprintln(os.Stderr, "gate:", err)
		os.Exit(2)
	}
	if len(faults) > 0 {
		fmt.Println("\nFAIL\n" + strings.Join(faults, "\n"))
		os.Exit(1)
	}
	fmt.Println("\nPASS")
}

func gate(o options) (faults []string, err error) {
	lab, err := measure.Open(o.Options)
	if err != nil {
		return nil, err
	}
	defer lab.Close()
	accepted, err := os.ReadFile(filepath.Join(lab.Root, "bench", "accepted.txt"))
	if err != nil {
		return nil, err
	}
	limits, err := newLimits(o.threshold, string(accepted))
	if err != nil {
		return nil, fmt.Errorf("bench/accepted.txt: %w", err)
	}
	versions, err := build(lab, o)
	if err != nil {
		return nil, err
	}
	head := len(versions) - 1
	for _, earlier := range versions[:head] {
		if err := requireProcesses(earlier, versions[head]); err != nil {
			return nil, err
		}
	}
	results, err := lab.InTurn(versions, versions[head].Benchmarks, o.Rounds)
	if err != nil {
		return nil, err
	}
	if err := lab.PrintTable(versions, results, ""); err != nil {
		return nil, err
	}
	for i, earlier := range versions[:head] {
		pair := []*measure.Version{earlier, versions[head]}
		found, err := limits.judge(pair, [][]byte{results[i], results[head]}, func(suspects []string) ([][]byte, error) {
			fmt.Printf("\nMeasuring again, beside the %s: %s\n\n", earlier.Name, strings.Join(suspects, " "))
			again, err := lab.InTurn(pair, suspects, max(3*o.Rounds, minSamples))
			if err != nil {
				return nil, err
			}
			return again, lab.PrintTable(pair, again, "-again-beside-"+earlier.Name)
		})
		if err != nil {
			return nil, err
		}
		faults = append(faults, found...)
	}
	return slices.Sorted(slices.Values(faults)), nil
}
