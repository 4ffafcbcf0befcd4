// Package child runs a program for which this process stands in: the program gets
// its signals, and the two stop and go on together.
package child

import (
	"fmt"
	"syscall"
)

// ExitError is a program that ran and failed, or else a signal that is to end this process.
type ExitError struct {
	Status int
	Signal syscall.Signal // or 0
}

func (e ExitError) Error() string {
	if e.Signal != 0 {
		return "signal: " + e.Signal.String()
	}
	return fmt.Sprint("exit status ", e.Status)
}
