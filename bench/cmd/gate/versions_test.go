package main

import (
	"os"
	"testing"

	"github.com/alknet/vault/bench/internal/measure"
)

func TestTheLastReleaseIsTheLastThatIsListed(t *testing.T) {
	must(lastRelease(string(must(os.ReadFile("../../../.ci/releases")))))
	if got, err := lastRelease("# A comment.\n1 aaa 1\n2 bbb 1,2\n\n"); got != "bbb" {
		t.Errorf("got %q, %v", got, err)
	}
	for _, list := range []string{"", "# 1 aaa\n", "1 aaa 1\n2 bbb\n"} {
		if got, err := lastRelease(list); err == nil {
			t.Errorf("%q: got %q", list, got)
		}
	}
}

func TestOnlyAWholeProcessMustBeMeasuredInEveryVersion(t *testing.T) {
	const process, other = "Process/impl=alknet/command=get", "NewAPI/impl=alknet"
	head := &measure.Version{Benchmarks: []string{other, process}}
	if err := requireProcesses(&measure.Version{Benchmarks: []string{process}}, head); err != nil {
		t.Error(err)
	}
	if requireProcesses(&measure.Version{Benchmarks: []string{other}}, head) == nil {
		t.Error("the command would go unjudged")
	}
}
