package main

import (
	"flag"
	"strings"
	"testing"
)

// .ci/check-release passes these, for one line of .ci/releases.
var (
	release        = flag.String("release", "", "the command as an earlier release built it")
	releaseNumber  = flag.Int("release-number", 0, "which release that is")
	releaseFormats = flag.String("release-formats", "", "the formats of store that it can use, separated by commas")
)

const anyRelease = 0

// A runner runs one release's command, which must succeed, and returns its stdout.
type runner func(stdin string, args ...string) string

// withRelease runs a test on each backend, with the command of the release that has this number.
func withRelease(t *testing.T, number int, test func(n *node, old runner)) {
	if *release == "" || number != anyRelease && number != *releaseNumber {
		t.Skip("run .ci/check-release, which builds a release from the git history")
	}
	onBoth(t, func(n *node) {
		test(n, func(stdin string, args ...string) string {
			n.Helper()
			return n.tool(stdin, *release, args...)
		})
	})
}

func TestEarlierReleaseHomeStoreAndBackupOpen(t *testing.T) {
	withRelease(t, anyRelease, func(n *node, old runner) {
		n.env = []string{"ALKNET_PASSPHRASE_FILE=" + n.write("passphrase", "TREZOR")}
		want := numbered(20, "value")
		old("", "init")
		old(want.json(), "import", "-")
		n.write("envelope.json", old("sealed", "encrypt"))
		old("", "vault", "rotate")
		old("", "vault", "rekey")
		old("", "vault", "backup", "backup.jsonl")
		for _, args := range [][]string{
			{"export"}, {"key", "identity"}, {"key", "ethereum", "--private"}, {"password", "example.com"}, {"phrase", "show", "--json"},
			{"decrypt", "envelope.json"}, {"vault", "audit", "--json"}, {"sign", "ssh-host", "passphrase"},
		} {
			n.equal(n.ok("", args...), old("", args...))
		}
		n.ok("", "vault", "restore", "backup.jsonl", "--store", "copy.db")
		n.equal(n.ok("", "export", "--store", "copy.db"), old("", "export"))

		// The two releases share the store, and each other's backups.
		want["NEW"], want["OLD"] = "today's", "the old one's"
		n.ok(want["NEW"], "set", "NEW")
		old(want["OLD"], "set", "OLD")
		n.ok("", "vault", "rekey", "--fresh")
		n.ok("", "vault", "backup", "backup.jsonl")
		old("", "vault", "restore", "backup.jsonl", "--dry-run")
		old("", "vault", "verify")
		n.holds(want)
	})
}

func TestEarlierReleaseProtectedHomeOpens(t *testing.T) {
	withRelease(t, anyRelease, func(n *node, old runner) {
		n.env = []string{"ALKNET_UNLOCK_PASSWORD_FILE=" + n.write("password", "correct horse")}
		old("", "init")
		old("value", "set", "NAME")
		n.equal(n.ok("", "get", "NAME"), "value")
	})
}

func TestEarlierReleaseUsesANewStoreOfEachOfItsFormats(t *testing.T) {
	for format := range strings.SplitSeq(*releaseFormats, ",") {
		t.Run(format, func(t *testing.T) {
			withRelease(t, anyRelease, func(n *node, old runner) {
				n.ok("", "init", "--format", format)
				old("value", "set", "NAME")
				n.holds(values{"NAME": "value"})
			})
		})
	}
}
