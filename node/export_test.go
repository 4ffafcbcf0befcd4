package node

import (
	"testing"
	"time"
)

// Pretend makes every node, until the test ends, run as root or not, and take one path for
// another user's. So the tests need no rights of their own.
func Pretend(t *testing.T, root bool, foreignPath string) {
	wasRoot, wasOwn := isRoot, isOwn
	isRoot = func() bool { return root }
	isOwn = func(path string) bool { return path != foreignPath && wasOwn(path) }
	t.Cleanup(func() { isRoot, isOwn = wasRoot, wasOwn })
}

// SetServerWait changes how long keys wait for a server, until the test ends.
func SetServerWait(t *testing.T, wait time.Duration) {
	original := serverWait
	serverWait = wait
	t.Cleanup(func() { serverWait = original })
}
