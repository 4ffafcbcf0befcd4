// Report measures the published figures, and writes the tables of
// docs/performance.md and the README's chart.
//
//	go run ./bench/cmd/report
//
// It takes about five minutes a run, on a machine that should do nothing else.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"strings"

	"github.com/alknet/vault/bench/internal/measure"
)

const (
	fewestRuns = 3
	begin      = "<!-- The tables are written by: go run ./bench/cmd/report -->\n"
	end        = "<!-- End of the tables -->\n"
)

func main() {
	log.SetFlags(0)
	runs := flag.Int("runs", fewestRuns, "separate runs of each benchmark")
	flag.Parse()
	if *runs < fewestRuns || flag.NArg() > 0 {
		log.Fatalf("usage: report [-runs N], with N of %d or more", fewestRuns)
	}
	if err := report(*runs); err != nil {
		log.Fatal("report: ", err)
	}
}

func report(count int) error {
	lab, err := measure.Open(measure.Options{})
	if err != nil {
		return err
	}
	defer lab.Close()
	pagePath := filepath.Join(lab.Root, "docs", "performance.md")
	results, err := measureAll(lab.Root, count)
	if err != nil {
		return err
	}
	tables, errTables := results.tables()
	chart, errChart := results.chart()
	page, errPage := os.ReadFile(pagePath)
	if err := cmp.Or(errTables, errChart, errPage); err != nil {
		return err
	}
	fmt.Print(tables)
	text, err := replaceTables(string(page), tables)
	if err != nil {
		return err
	}
	return errors.Join(os.WriteFile(pagePath, []byte(text), 0o644), os.WriteFile(filepath.Join(lab.Root, "docs", "speed.svg"), []byte(chart), 0o644))
}

func replaceTables(page, tables string) (string, error) {
	before, rest, hasBegin := strings.Cut(page, begin)
	_, after, hasEnd := strings.Cut(rest, end)
	if !hasBegin || !hasEnd {
		return "", errors.New("the page lacks the comments that mark its tables")
	}
	return before + begin + tables + end + after, nil
}
