package leftover

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// Check fails the test unless call cleans up after itself. It must clear every copy that
// it makes of the secrets, wipe every secret.Bytes that it makes, and on Linux close every
// file that it opens. Copies inside package age do not count, since nothing can wipe them.
//
// call may run several times, and what it leaves counts only if it is left every time.
// One search alone can find bytes that an earlier owner of the memory put there.
func Check(t testing.TB, call func(), secrets ...string) {
	t.Helper()
	const runs = 3
	left := search(t, call, secrets)
	for run := 1; run < runs && len(left) > 0; run++ {
		again := search(t, call, secrets)
		left = slices.DeleteFunc(left, func(line string) bool { return !slices.Contains(again, line) })
	}
	for _, line := range left {
		t.Errorf("the call left %s", line)
	}
}

// search runs call once, and describes each thing that it left.
func search(t testing.TB, call func(), secrets []string) (left []string) {
	t.Helper()
	objects, err := Heap(func() {
		before := openFiles()
		call()
		if openFiles() > before {
			left = append(left, "a file open")
		}
	}, "github.com/alknet/vault/credstore") // a sweep and a copy decrypt in goroutines of their own
	if err != nil {
		t.Fatal(err)
	}
	for _, object := range objects {
		origin := ", from\n\t" + strings.Join(object.Callers, "\n\t")
		if object.Finalizer && object.From("github.com/alknet/vault/secret.") {
			left = append(left, "a secret that only the garbage collector would wipe"+origin)
		}
		for i, secret := range secrets {
			if bytes.Contains(object.Bytes, []byte(secret)) && !object.From("filippo.io/age") {
				left = append(left, fmt.Sprintf("a copy of secret %d%s", i, origin))
			}
		}
	}
	return left
}

// openFiles counts the process's open files. It returns 0 on systems other than Linux.
func openFiles() int {
	entries, _ := os.ReadDir("/proc/self/fd")
	return len(entries)
}
