package main

import (
	"errors"
	"fmt"
	"time"
)

// errTimeUp means that a test was stopped at its time limit.
var errTimeUp = errors.New("the time was up")

// A trial runs the same tests with a bug and without it.
type trial struct {
	// withBug reports whether the tests failed, or returns errTimeUp.
	withBug func(limit time.Duration) (failed bool, err error)
	// unchanged returns how long the tests take with no bug, or fails if they do.
	unchanged func() (time.Duration, error)
}

// limitFor returns how long to wait for tests that usually take this long.
func limitFor(usual time.Duration) time.Duration { return 10*usual + 2*time.Second }

// notices reports whether the tests fail or hang with the bug.
//
// Tests also run out of time when the machine is slow. So that counts as a hang only
// if the unchanged tests, run at once afterwards, are far within the same limit, and
// the tests with the bug then run out of time again.
func (t trial) notices(limit time.Duration) (bool, error) {
	machineIsFastEnough := false
	for {
		failed, err := t.withBug(limit)
		if !errors.Is(err, errTimeUp) {
			return failed, err
		}
		took, err := t.unchanged()
		if err != nil {
			return false, fmt.Errorf("the tests fail with no bug in the code: %w", err)
		}
		switch {
		case limitFor(took) > limit:
			limit, machineIsFastEnough = limitFor(2*took), false
		case machineIsFastEnough:
			return true, nil
		default:
			machineIsFastEnough = true
		}
	}
}
