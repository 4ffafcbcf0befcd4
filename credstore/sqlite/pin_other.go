//go:build !linux

package sqlite

// pin does nothing on this system, where a lock could not be kept separate from the
// locks that SQLite holds in this process.
func pin(string) (unpin func(), err error) { return func() {}, nil }
