package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A batch is some test functions of one program, which run in one process.
type batch struct {
	program, dir string
	names        []string
	usual        time.Duration
}

// A test is a single test function of a program that was built with the switches.
type test struct {
	batch
	// reaches has the switches that would change what the test's run does. No other
	// switch can make it fail.
	reaches map[int]bool
}

// survey runs the test with no bug, and learns its time and the switches that it reaches.
func (t *test) survey() error {
	log, err := os.CreateTemp(filepath.Dir(t.program), "log")
	if err != nil {
		return err
	}
	if err := log.Close(); err != nil {
		return err
	}
	if err := os.Chmod(log.Name(), 0o666); err != nil { // some tests act as another user
		return err
	}
	if t.usual, err = t.unchanged("MUTANT_LOG=" + log.Name()); err != nil {
		return fmt.Errorf("with no bug in the code, %w", err)
	}
	text, err := os.ReadFile(log.Name())
	if err != nil {
		return err
	}
	t.reaches = map[int]bool{}
	for _, field := range strings.Fields(string(text)) {
		number, err := strconv.Atoi(field)
		if err != nil {
			return err
		}
		t.reaches[number] = true
	}
	return nil
}

func (b batch) unchanged(env ...string) (time.Duration, error) {
	start := time.Now()
	out, passed, err := b.run(time.Hour, env...)
	if err == nil && !passed {
		err = fmt.Errorf("%s fails:\n%s", b.names, out)
	}
	return time.Since(start), err
}

// run gives the tests a home and a temporary folder of their own, since a bug may make
// them write to the one, or leave files in the other. It runs neither the longer tests
// nor the slow ones. Those start PostgreSQL, which a test that crashed would leave running.
func (b batch) run(limit time.Duration, env ...string) (out []byte, passed bool, err error) {
	dir, err := os.MkdirTemp(filepath.Dir(b.program), "")
	if err != nil {
		return nil, false, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	if err := os.Chmod(dir, 0o755); err != nil {
		return nil, false, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	cmd := exec.CommandContext(ctx, b.program, "-test.short", "-test.failfast", "-test.run=^("+strings.Join(b.names, "|")+")$")
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "HOME=" + dir, "TMPDIR=" + dir}, env...)
	cmd.Dir, cmd.WaitDelay = b.dir, time.Second
	out, err = cmd.CombinedOutput()
	switch {
	case ctx.Err() != nil:
		return out, false, errTimeUp
	case cmd.ProcessState == nil:
		return out, false, err
	}
	return out, cmd.ProcessState.Success(), nil
}

// batchesFor groups the tests that reach a switch, which come quickest first. Most bugs
// fail one of the first few, so the batches start with one test and then grow.
func batchesFor(tests []*test, number int) (batches []*batch) {
	filling := map[string]*batch{} // by program
	for _, t := range tests {
		if !t.reaches[number] {
			continue
		}
		b := filling[t.program]
		if b == nil {
			b = &batch{program: t.program, dir: t.dir}
			batches, filling[t.program] = append(batches, b), b
		}
		b.names = append(b.names, t.names...)
		b.usual += t.usual
		if len(b.names) >= 1<<(len(batches)-1) {
			delete(filling, t.program)
		}
	}
	return batches
}

// anyNotices turns one switch on, and reports whether a test then fails.
func anyNotices(tests []*test, number int) (bool, error) {
	for _, b := range batchesFor(tests, number) {
		noticed, err := trial{
			withBug: func(limit time.Duration) (bool, error) {
				_, passed, err := b.run(limit, "MUTANT="+strconv.Itoa(number))
				return !passed, err
			},
			unchanged: func() (time.Duration, error) { return b.unchanged() },
		}.notices(limitFor(b.usual))
		if noticed || err != nil {
			return noticed, err
		}
	}
	return false, nil
}
