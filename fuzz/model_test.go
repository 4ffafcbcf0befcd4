package fuzz_test

import (
	"errors"
	"flag"
	"fmt"
	"testing"

	"github.com/leanovate/gopter"
	"github.com/leanovate/gopter/gen"
	"github.com/leanovate/gopter/prop"
)

var propertySeed = flag.Int64("property-seed", 1, "seed for the generated cases")

// A step is one generated operation, and the choice of what it acts on.
type step struct{ Op, Arg int }

// An operation acts on both a system and its model, and says how they disagree.
type operation func(arg int) error

// checkModel runs random sequences of operations, each on a fresh system, and
// shrinks one that fails.
func checkModel(t *testing.T, runs int, start func(*testing.T) []operation) {
	parameters := gopter.DefaultTestParametersWithSeed(*propertySeed)
	parameters.MinSuccessfulTests, parameters.MinSize, parameters.MaxSize = runs, 20, 80
	properties := gopter.NewProperties(parameters)
	steps := gen.SliceOf(gopter.DeriveGen(
		func(op, arg int) step { return step{op, arg} }, func(s step) (int, int) { return s.Op, s.Arg },
		gen.IntRange(0, 2519), gen.IntRange(0, 59)))
	properties.Property(t.Name(), prop.ForAll(func(steps []step) string {
		operations := start(t)
		for i, s := range steps {
			if err := operations[s.Op%len(operations)](s.Arg); err != nil {
				return fmt.Sprintf("step %d, operation %d: %v", i, s.Op%len(operations), err)
			}
		}
		return ""
	}, steps))
	properties.TestingRun(t)
}

func agree[T comparable](got, want T) error {
	if got != want {
		return fmt.Errorf("got %v, want %v", got, want)
	}
	return nil
}

// refusal checks that err is of a kind if refused is set, and is nil otherwise.
func refusal(err error, refused bool, kind error) error {
	if refused && !errors.Is(err, kind) || !refused && err != nil {
		return fmt.Errorf("got error %q, when refusal with %q is %v", fmt.Sprint(err), kind.Error(), refused)
	}
	return nil
}
