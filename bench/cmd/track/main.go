// Track shows how the benchmarks have moved across any list of commits.
//
//	go run ./bench/cmd/track 6f9c497 779c0f4 .
//
// It builds each, measures them in turn, and prints benchstat's table, which
// compares each with the first. A dot stands for the working tree.
package main

import (
	"flag"
	"log"
	"slices"

	"github.com/alknet/vault/bench/internal/measure"
)

func main() {
	log.SetFlags(0)
	var o measure.Options
	o.AddFlags()
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("usage: track [FLAG...] COMMIT...")
	}
	if err := track(o, flag.Args()); err != nil {
		log.Fatal("track: ", err)
	}
}

func track(o measure.Options, revisions []string) error {
	lab, err := measure.Open(o)
	if err != nil {
		return err
	}
	defer lab.Close()
	var versions []*measure.Version
	var benchmarks []string
	for _, revision := range revisions {
		name := revision
		if revision == measure.WorkingTree {
			name = "working-tree"
		}
		v, err := lab.Build(name, revision)
		if err != nil {
			return err
		}
		versions, benchmarks = append(versions, v), append(benchmarks, v.Benchmarks...)
	}
	slices.Sort(benchmarks)
	results, err := lab.InTurn(versions, slices.Compact(benchmarks), o.Rounds)
	if err != nil {
		return err
	}
	return lab.PrintTable(versions, results, "")
}
