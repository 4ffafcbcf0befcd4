package main

import (
	"os"
	"testing"

	"github.com/alknet/vault/bench/internal/measure"
)

func TestAFigureIsTheMedianOfItsRunsWithTheirRange(t *testing.T) {
	r := results{}
	for _, times := range []string{"20 ms 100 other-ms", "40 ms 80 other-ms", "25 ms 70 other-ms"} {
		run, err := measure.Parse([]byte("BenchmarkGet-2 40 " + times + "\n"))
		if err != nil {
			t.Fatal(err)
		}
		r[static], r[release] = append(r[static], run), append(r[release], run)
	}
	p := page{results: r}
	p.peer(peerRow{"get", "sops", inTurn("Get"), 3, static, ""})
	const want = "| get | 25.0 ms (20.0–40.0) | sops | 80.0 ms (70.0–100.0) | **2.80 (2.00–5.00)** | **2.80 (2.00–5.00)** | 3 |\n"
	if got := p.text.String(); got != want || p.err != nil {
		t.Errorf("got %s%v", got, p.err)
	}
	if _, err := r.tables(); err == nil {
		t.Error("tables were written for benchmarks that did not run")
	}
}

func TestThePageHasAPlaceForTheTables(t *testing.T) {
	text, err := os.ReadFile("../../../docs/performance.md")
	if err == nil {
		_, err = replaceTables(string(text), "")
	}
	if err != nil {
		t.Error(err)
	}
}
