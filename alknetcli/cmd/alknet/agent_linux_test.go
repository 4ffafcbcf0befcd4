package main

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"testing"

	"github.com/alknet/vault/vectors"
)

func TestAgentHoldsItsKeyAndNotTheSeed(t *testing.T) {
	slow(t)
	t.Parallel()
	set := vectors.Keys()[3]
	n := newNode(t).withPhrase(set.Phrase, "")
	process := fmt.Sprint("/proc/", n.serve("SSH_AUTH_SOCK", binary, "ssh-agent").Process.Pid)
	file := must(os.Open(process + "/mem"))(t)
	defer func() { n.check(file.Close()) }()
	var memory []byte
	for _, region := range regexp.MustCompile(`(?m)^(\w+)-(\w+) rw`).FindAllStringSubmatch(string(must(os.ReadFile(process+"/maps"))(t)), -1) {
		start, end := must(strconv.ParseInt(region[1], 16, 64))(t), must(strconv.ParseInt(region[2], 16, 64))(t)
		memory = append(memory, make([]byte, end-start)...)
		must(file.ReadAt(memory[int64(len(memory))-(end-start):], start))(t)
	}
	key, seed, phrase := bytes.Contains(memory, set.SLIP10[0].Private), bytes.Contains(memory, set.Seed), bytes.Contains(memory, []byte(set.Phrase))
	if !key || seed || phrase {
		t.Errorf("found the key: %v; the seed: %v; the phrase: %v", key, seed, phrase)
	}
}
