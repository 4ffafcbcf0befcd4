package main

import (
	"fmt"
	"log"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/alknet/vault/bench/internal/measure"
)

// A build is one way to compile the project.
type build string

const (
	static  build = "static"
	plain   build = "plain" // as "go build" with no settings
	release build = "release"
)

var settings = map[build][]string{
	static:  {"CGO_ENABLED=0", "GOEXPERIMENT=", "GOFLAGS=-trimpath -ldflags=-s"},
	plain:   {"CGO_ENABLED=1", "GOEXPERIMENT=", "GOFLAGS="},
	release: {"CGO_ENABLED=0", "GOEXPERIMENT=runtimesecret", "GOFLAGS=-trimpath -ldflags=-s"},
}

// A job is one start of the benchmarks.
type job struct {
	pattern, benchtime, count string
	builds                    []build
}

var jobs = []job{
	{"Phrase|SLIP|EthereumKey|Next|CacheHit|Ed25519|Encrypt|SharedDecrypt", "150ms", "3", []build{static, release}},
	{"BesideSops/get", "40x", "1", []build{static, plain, release}},
	{"BesideSops/rotate", "3x", "1", []build{static, release}},
	{"CommandGet|Grants|Unlocked|History", "40x", "1", []build{static}},
	{"PostgresSweep|Copy", "3x", "1", []build{static}},
	{"Bulk|CommandRotate|CommandVerify|RevertPrefix|Update", "1x", "1", []build{static}},
}

// results has, for each build, the samples of each run.
type results map[build][]measure.Samples

// measureAll takes each run whole before the next, so that a figure's runs lie minutes apart.
func measureAll(root string, runs int) (results, error) {
	scratch, err := os.MkdirTemp("", "report")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	r := runner{root: root, scratch: scratch}
	if err := r.prepare(); err != nil {
		return nil, err
	}
	all := results{}
	for run := range runs {
		log.Printf("Run %d of %d", run+1, runs)
		for _, b := range slices.Sorted(maps.Keys(settings)) {
			samples, err := r.measure(b)
			if err != nil {
				return nil, err
			}
			all[b] = append(all[b], samples)
		}
	}
	return all, nil
}

type runner struct {
	root, scratch string
	path          string // the variable, with sops
}

func (r *runner) output(env []string, program string, args ...string) ([]byte, error) {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env, cmd.Stderr = r.root, append(os.Environ(), env...), os.Stderr
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, out)
	}
	return out, nil
}

func (r *runner) file(b build, name string) string { return filepath.Join(r.scratch, string(b), name) }

func (r *runner) prepare() error {
	sops, err := r.output(nil, filepath.Join(r.root, ".ci", "tool"), "sops")
	if err != nil {
		return err
	}
	r.path = "PATH=" + filepath.Dir(strings.TrimSpace(string(sops))) + string(os.PathListSeparator) + os.Getenv("PATH")
	for b, env := range settings {
		for _, args := range [][]string{
			{"build", "-o", r.file(b, "alknet"), "./alknetcli/cmd/alknet"},
			{"test", "-c", "-o", r.file(b, "bench"), "./bench"},
		} {
			if _, err := r.output(env, "go", args...); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *runner) measure(b build) (measure.Samples, error) {
	var printed []byte
	for _, j := range jobs {
		if !slices.Contains(j.builds, b) {
			continue
		}
		out, err := r.output([]string{r.path}, r.file(b, "bench"), "-test.run=^$", "-test.bench="+j.pattern,
			"-test.benchtime="+j.benchtime, "-test.count="+j.count, "-large", "-alknet="+r.file(b, "alknet"))
		if err != nil {
			return nil, err
		}
		printed = append(printed, out...)
	}
	if b == static {
		out, err := r.output(settings[b], "go", "test", "-run=^$", "-bench=.", "./alknetcli/internal/programs/redact")
		if err != nil {
			return nil, err
		}
		printed = append(printed, out...)
	}
	return measure.Parse(printed)
}
