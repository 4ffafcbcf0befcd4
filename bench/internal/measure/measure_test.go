package measure

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// project writes a module with benchmarks, each of which is in a file of its name.
func project(t *testing.T, bodies map[string]string) string {
	files := map[string]string{
		"go.mod":             "module example.test\ngo 1.26\n",
		"bench/flag_test.go": "package bench\nimport \"flag\"\nvar _ = flag.String(\"alknet\", \"\", \"\")\n",
	}
	for name, body := range bodies {
		files["bench/"+name+"_test.go"] = "package bench\nimport \"testing\"\nfunc Benchmark" + name + "(b *testing.B) {" + body + "}\n"
	}
	dir := t.TempDir()
	check(t, os.Mkdir(filepath.Join(dir, "bench"), 0o700))
	for name, text := range files {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func TestAnOlderTreeRunsItsOwnBenchmarksAndTheNewOnesThatBuild(t *testing.T) {
	if os.Getenv("ALKNET_TEST_SLOW") == "" {
		t.Skip("slow: set ALKNET_TEST_SLOW=1")
	}
	t.Setenv("GOWORK", "off")
	old := project(t, map[string]string{"Old": `b.ReportMetric(1, "version")`, "OldToo": `b.ReportMetric(1, "version")`})
	today := project(t, map[string]string{"Old": `b.ReportMetric(2, "version")`, "New": `b.ReportMetric(2, "version")`, "Later": "newAPI()"})
	l, v := &Lab{Options: Options{bench: ".", benchtime: time.Microsecond}}, &Version{bin: t.TempDir()}
	lent, err := lendBenchmarks(today, old)
	check(t, cmp.Or(err, v.buildBenchmarks(old, lent)))
	v.Benchmarks, err = l.list(v)
	if err != nil || !slices.Equal(v.Benchmarks, []string{"New", "Old", "OldToo"}) {
		t.Fatalf("got %q, %v", v.Benchmarks, err)
	}

	results, err := l.InTurn([]*Version{v}, []string{"Later", "New", "Old"}, 2)
	check(t, err)
	samples, err := Parse(results[0])
	check(t, err)
	for name, want := range map[string][]float64{"Old": {1, 1}, "New": {2, 2}, "OldToo": nil} {
		if got := samples[Series{name, "version"}]; !slices.Equal(got, want) {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
