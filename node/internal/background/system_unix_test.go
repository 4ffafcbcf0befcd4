//go:build linux || darwin

package background

import (
	"os"
	"slices"
	"testing"
)

func TestDescriptorsAreFoundEvenIfTheyCannotBeListed(t *testing.T) {
	f, err := os.Open(os.DevNull)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = f.Close() }()
	for _, folder := range []string{"/dev/fd", t.TempDir(), os.DevNull, "/absent"} {
		if !slices.Contains(descriptors(folder), int(f.Fd())) {
			t.Errorf("by %s, descriptor %d is missed", folder, f.Fd())
		}
	}
}
