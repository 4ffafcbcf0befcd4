// Package leftover shows what a call leaves in memory: every object that it
// allocated, garbage included, and its dead stack frames. The code that is
// watched needs no hook and no build tag.
//
// It changes settings of the whole runtime, so no other test may run meanwhile.
package leftover

import (
	"errors"
	"os"
	"runtime"
	"runtime/debug"
	"unsafe"
)

// An object is taken to be a watched call's if the memory profiler sampled it.
func init() { runtime.MemProfileRate = 0 }

// Object is one allocation.
type Object struct {
	Bytes []byte
	// Callers is the functions that were running when it was made, innermost first.
	Callers []string
	// Finalizer is whether it still has one.
	Finalizer bool
}

// Heap runs call with the garbage collector off, and returns what it allocated.
func Heap(call func()) (objects []Object, err error) {
	file, err := os.CreateTemp("", "heap")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close(), os.Remove(file.Name())) }()

	// The second collection empties every sync.Pool, so that call makes its own.
	runtime.GC()
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	runtime.MemProfileRate = 1
	call()
	runtime.MemProfileRate = 0
	debug.WriteHeapDump(file.Fd())

	dump, err := os.ReadFile(file.Name())
	if err != nil {
		return nil, err
	}
	return sampledObjects(dump)
}

const stackDepth = 32 << 10

// Stack runs call on a clean stack, and returns the frames that it left there.
func Stack(call func()) []byte {
	frames, done := make([]byte, stackDepth), make(chan struct{})
	go func() {
		defer close(done)
		// This grows the stack to twice its own size, and keeps it from shrinking.
		var ballast [2 * stackDepth]byte
		clearFrames()
		call()
		copy(frames, unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(&ballast), -stackDepth)), stackDepth))
		runtime.KeepAlive(&ballast)
	}()
	<-done
	return frames
}

//go:noinline
func clearFrames() {
	var frames [stackDepth]byte
	runtime.KeepAlive(&frames)
}
