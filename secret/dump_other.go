//go:build unix && !linux

package secret

func excludeFromDumps([]byte) {}
