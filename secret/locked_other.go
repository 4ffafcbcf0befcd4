//go:build !unix && !windows

package secret

func lockedAlloc(int) []byte { return nil }

func lockedFree([]byte) {}
