package secret_test

import (
	"fmt"
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// mappingFlags returns the kernel's flags for the mapping that starts at address.
func mappingFlags(t *testing.T, address string) string {
	t.Helper()
	smaps, err := os.ReadFile("/proc/self/smaps")
	if err != nil {
		t.Fatal(err)
	}
	match := regexp.MustCompile(`(?ms)^` + address + `-.*?^VmFlags:(.*?)$`).FindSubmatch(smaps)
	if match == nil {
		return ""
	}
	return string(match[1])
}

func TestLockedPageUntilCollected(t *testing.T) {
	if os.Getenv("ALKNET_TEST_EMULATED") != "" {
		t.Skip("an emulator passes no advice on to the kernel, and has mappings of its own")
	}
	s := locked(t, []byte("key"))
	address := strings.TrimPrefix(fmt.Sprintf("%p", storage(t, s)), "0x")
	flags := mappingFlags(t, address)
	runtime.KeepAlive(s)
	if !strings.Contains(flags, " dd") {
		t.Fatalf("the page would be dumped: %q", flags)
	}
	// Locking is required only where this process may lock memory at all.
	probe := make([]byte, 1)
	if unix.Mlock(probe) == nil && unix.Munlock(probe) == nil && !strings.Contains(flags, " lo") {
		t.Errorf("the page is not locked: %q", flags)
	}
	for range 5000 {
		if runtime.GC(); !strings.Contains(mappingFlags(t, address), " dd") {
			return
		}
		time.Sleep(time.Millisecond)
	}
	t.Error("the dropped secret was never released")
}
