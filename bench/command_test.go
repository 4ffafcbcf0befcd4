package bench_test

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"filippo.io/age"
)

var (
	large    = flag.Bool("large", false, "measure stores of up to a million records, which takes minutes")
	prebuilt = flag.String("alknet", "", "the command to measure (default: built from this tree)")
)

// sizes returns the usual sizes, or the others with -large.
func sizes(usual []int, others ...int) []int {
	if *large {
		return others
	}
	return usual
}

var buildDir string

func removeBuild() { _ = os.RemoveAll(buildDir) }

// alknet is static and stripped, as a release is. It takes GOEXPERIMENT from the caller.
var alknet = sync.OnceValue(func() string {
	if *prebuilt != "" {
		return *prebuilt
	}
	buildDir = must(os.MkdirTemp("", "bench"))
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", buildDir+string(filepath.Separator), "../alknetcli/cmd/alknet")
	build.Env, build.Stderr = append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
	return must(filepath.Join(buildDir, "alknet"), build.Run())
})

// A tool is alknet or sops, with the same secrets in a scratch folder.
type tool struct {
	*testing.B
	program, dir string
	env          []string
	stdin        string
}

func (t tool) run(args ...string) (string, *os.ProcessState) {
	cmd := exec.CommandContext(t.Context(), t.program, args...)
	cmd.Dir, cmd.Env = t.dir, append([]string{"HOME=" + t.dir}, t.env...)
	if t.stdin != "" {
		cmd.Stdin = strings.NewReader(t.stdin)
	}
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%v: %s", err, exit.Stderr)
	}
	return string(must(out, err)), cmd.ProcessState
}

// newTool streams the file, because Linux counts this process's peak memory
// towards a child's.
func newTool(b *testing.B, program string, records int) tool {
	t := tool{B: b, program: program, dir: b.TempDir()}
	f := must(os.Create(filepath.Join(t.dir, "secrets.env")))
	w := bufio.NewWriter(f)
	for i := range records {
		must(fmt.Fprintf(w, "%s=%s\n", name(i), value(i)))
	}
	return must(t, errors.Join(w.Flush(), f.Close()))
}

func newAlknet(b *testing.B, records int) tool { return newStore(b, alknet(), records) }

func newStore(b *testing.B, program string, records int) tool {
	t := newTool(b, program, records)
	t.env = []string{"ALKNET_HOME=" + t.dir}
	t.run("init")
	t.run("import", "secrets.env")
	return t
}

// newSops keeps the secrets as a .env file. sops takes minutes over 100,000 in JSON.
func newSops(b *testing.B, records int) tool {
	sops, err := exec.LookPath("sops")
	if err != nil {
		b.Skip("sops is not installed")
	}
	t, identity := newTool(b, install(b, sops), records), must(age.GenerateX25519Identity())
	t.env = []string{"SOPS_AGE_KEY=" + identity.String()}
	t.run("encrypt", "--in-place", "--age", identity.Recipient().String(), "secrets.env")
	return t
}

// loop times a command whose output must be want, and reports its peak memory.
func (t tool) loop(want string, args ...string) {
	peak := 0.0
	for t.Loop() {
		out, state := t.run(args...)
		if peak = max(peak, peakMiB(state)); out != want {
			t.Fatalf("got %q, want %q", out, want)
		}
	}
	t.ReportMetric(peak, "peak-MiB")
}

func BenchmarkCommandGet(b *testing.B) {
	for _, n := range sizes([]int{50}, 50, 10_000, 1_000_000) {
		b.Run(fmt.Sprint("impl=alknet/records=", n), func(b *testing.B) { newAlknet(b, n).loop(value(n/2), "get", name(n/2)) })
	}
}

func BenchmarkCommandRotate(b *testing.B) {
	for _, n := range sizes([]int{50}, 100_000, 1_000_000) {
		b.Run(fmt.Sprint("impl=alknet/records=", n), func(b *testing.B) { newAlknet(b, n).loop("", "vault", "rotate") })
	}
}

func BenchmarkCommandVerify(b *testing.B) {
	for _, n := range sizes([]int{50}, 100_000, 1_000_000) {
		b.Run(fmt.Sprint("impl=alknet/records=", n), func(b *testing.B) {
			newAlknet(b, n).loop(fmt.Sprintf("Checked the state, %d records and the audit log: 0 failures.\n", n), "vault", "verify")
		})
	}
}

// BenchmarkBulk imports a file into a new store, exports it, and restores its backup.
func BenchmarkBulk(b *testing.B) {
	for _, n := range sizes([]int{50}, 1_000_000) {
		t := newAlknet(b, n)
		t.run("vault", "backup", "backup.jsonl")
		peaks := map[string]float64{}
		run := func(name string, args ...string) {
			_, state := t.run(args...)
			peaks[name] = max(peaks[name], peakMiB(state))
			for _, file := range []string{"out.env", "new.db"} {
				must(0, os.RemoveAll(filepath.Join(t.dir, file)))
			}
		}
		b.Run(fmt.Sprint("restore-beside-import/records=", n), func(b *testing.B) {
			inTurn(b, func(int) { run("restore", "vault", "restore", "backup.jsonl", "--store", "new.db") }, func(int) {
				t.run("init", "--store", "new.db", "--phrase-file", t.phraseFile())
				run("import", "import", "secrets.env", "--store", "new.db")
			})
			b.ReportMetric(peaks["restore"], "peak-MiB")
			b.ReportMetric(peaks["import"], "other-peak-MiB")
		})
		b.Run(fmt.Sprint("export/records=", n), func(b *testing.B) {
			for b.Loop() {
				run("export", "export", "--out", "out.env")
			}
			b.ReportMetric(peaks["export"], "peak-MiB")
		})
	}
}

func (t tool) phraseFile() string {
	return must(filepath.Glob(filepath.Join(t.dir, "phrases", "*")))[0]
}
