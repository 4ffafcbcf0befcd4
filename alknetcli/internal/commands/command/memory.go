package command

import (
	"os"
	"runtime"
	"runtime/debug"
)

// SpareMemory is for a command that holds all of a store's values. It lets garbage
// grow to a fifth of those, where Go would allow as much again. It starts with the
// first collection, so a small run pays nothing. GOGC overrides it.
func SpareMemory() {
	if os.Getenv("GOGC") == "" {
		runtime.AddCleanup(new([64]byte), func(percent int) { debug.SetGCPercent(percent) }, 20)
	}
}
