package terminal

import (
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"

	"golang.org/x/term"
)

// KeepModes returns a function that gives a terminal the modes that it has now. Neither
// does anything in the background, where the modes are another job's.
func KeepModes(tty *os.File) (restore func()) {
	state, err := term.GetState(int(tty.Fd()))
	if err != nil || InBackground() {
		return func() {}
	}
	return func() {
		if !InBackground() {
			_ = term.Restore(int(tty.Fd()), state) // it fails once the terminal has gone
		}
	}
}

// makeRaw turns echo off until restore is called or a signal ends the process.
func makeRaw(tty *os.File) (restore func(), err error) {
	signals := make(chan os.Signal, 4)
	signal.Notify(signals, append(continued(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT)...)
	restoreModes := KeepModes(tty)
	if _, err := term.MakeRaw(int(tty.Fd())); err != nil {
		signal.Stop(signals)
		return nil, err
	}
	var watcher sync.WaitGroup
	watcher.Go(func() {
		for sig := range signals {
			if !isContinued(sig) {
				restoreModes()
				os.Exit(InterruptedStatus)
			}
			if !InBackground() { // a shell turns echo on while its job is stopped
				_, _ = term.MakeRaw(int(tty.Fd()))
			}
		}
	})
	return func() {
		signal.Stop(signals)
		close(signals)
		watcher.Wait()
		restoreModes()
	}, nil
}

func isContinued(sig os.Signal) bool { return slices.Contains(continued(), sig) }
