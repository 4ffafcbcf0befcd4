package postgrestest

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"testing"
)

var errUnavailable = errors.New("not installed")

// require fails the test if err is not nil. If the error is that a program is missing
// or too old, it skips the test instead, unless ALKNET_TEST_NO_SKIP is set.
func require(t testing.TB, err error) {
	t.Helper()
	if errors.Is(err, errUnavailable) && os.Getenv("ALKNET_TEST_NO_SKIP") == "" {
		t.Skip(err)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// findPostgres returns the folder of the server's programs.
func findPostgres() (dir string, err error) {
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	slices.Reverse(debian)
	for _, name := range append([]string{"initdb"}, debian...) {
		// A package of client programs may include initdb without the server, so check
		// that the server is in the same folder.
		if path, err := exec.LookPath(name); err == nil && isAtLeast(filepath.Join(filepath.Dir(path), "postgres"), 13) {
			return filepath.Dir(path), nil
		}
	}
	return "", fmt.Errorf("PostgreSQL 13 or later is %w, and ALKNET_TEST_POSTGRES is not set", errUnavailable)
}

func findBouncer() (path string, err error) {
	for _, path := range []string{"pgbouncer", "/usr/sbin/pgbouncer"} {
		if isAtLeast(path, 1, 18) {
			return path, nil
		}
	}
	return "", fmt.Errorf("PgBouncer 1.18 or later is %w", errUnavailable)
}

// isAtLeast reports whether a program runs, and has this version or a later one.
func isAtLeast(program string, oldest ...int) bool {
	out, err := exec.Command(program, "--version").Output()
	var version []int
	for _, digits := range regexp.MustCompile(`[0-9]+`).FindAllString(string(out), len(oldest)) {
		number, _ := strconv.Atoi(digits)
		version = append(version, number)
	}
	return err == nil && slices.Compare(version, oldest) >= 0
}
