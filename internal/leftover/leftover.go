// Package leftover lets a test see what a call leaves in memory: every object that it
// allocated, garbage included, and its dead stack frames. The code that is watched needs
// no hook and no build tag. Most tests need only [Check].
//
// It changes settings of the whole runtime, so no other test may run meanwhile.
package leftover

import (
	"errors"
	"os"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"unsafe"
)

// Object is one allocation.
type Object struct {
	Bytes []byte
	// Callers names the functions that were running when it was made, innermost first.
	Callers []string
	// Finalizer says that the object still has a finalizer. A secret.Bytes has one until
	// it is wiped.
	Finalizer bool
}

// Heap runs call with the garbage collector off, and returns the objects that it
// allocated. It also returns those that other goroutines allocated meanwhile, in the
// packages that are named.
func Heap(call func(), packages ...string) (objects []Object, err error) {
	file, err := os.CreateTemp("", "heap")
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, file.Close(), os.Remove(file.Name())) }()

	// The second collection empties every sync.Pool, so that call makes its own.
	runtime.GC()
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	sampleAll(call)
	debug.WriteHeapDump(file.Fd())

	dump, err := os.ReadFile(file.Name())
	if err != nil {
		return nil, err
	}
	// The profiler has also sampled a few objects of the rest of the program.
	packages = append(packages, reflect.TypeFor[Object]().PkgPath()+".sampleAll")
	objects, err = sampledObjects(dump)
	return slices.DeleteFunc(objects, func(o Object) bool { return !o.From(packages...) }), err
}

// From reports whether the name of one of the object's callers has one of the prefixes.
func (o Object) From(prefixes ...string) bool {
	return slices.ContainsFunc(o.Callers, func(caller string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(caller, prefix) })
	})
}

// sampleAll runs call while the memory profiler records every allocation and its callers.
//
//go:noinline
func sampleAll(call func()) {
	defer func(rate int) { runtime.MemProfileRate = rate }(runtime.MemProfileRate)
	runtime.MemProfileRate = 1
	call()
}

const stackDepth = 32 << 10

// Stack runs call on a clean stack, and returns the frames that it left there.
func Stack(call func()) []byte {
	// The collector's signals would save registers on the stack.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	before, frames, done := make([]byte, stackDepth), make([]byte, stackDepth), make(chan struct{})
	go func() {
		defer close(done)
		// This array makes the stack large enough that call does not move it, and keeps it
		// from shrinking.
		var ballast [2 * stackDepth]byte
		clearFrames()
		below := unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(&ballast), -stackDepth)), stackDepth)
		copy(before, below)
		call()
		copy(frames, below)
		runtime.KeepAlive(&ballast)
	}()
	<-done
	// A few words are outside the frame that was cleared, and hold what an earlier goroutine left.
	for i := range frames {
		if frames[i] == before[i] {
			frames[i] = 0
		}
	}
	return frames
}

//go:noinline
func clearFrames() {
	var frames [stackDepth]byte
	runtime.KeepAlive(&frames)
}
