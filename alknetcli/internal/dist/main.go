// Dist builds the release archives and their checksums. With one version of Go,
// the same commit gives the same bytes anywhere.
//
//	go run ./alknetcli/internal/dist -version v0.1.0 -out dist
package main

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

const module = "github.com/alknet/vault/alknetcli"

func main() {
	log.SetFlags(0)
	version := flag.String("version", "", "the release's version, such as v0.1.0")
	out := flag.String("out", "dist", "the `folder` for the archives")
	targets := flag.String("targets", "linux/amd64,linux/arm64,darwin/amd64,darwin/arm64,windows/amd64,windows/arm64", "the systems to build for")
	if flag.Parse(); *version == "" {
		log.Fatal("dist: -version is needed")
	}
	if err := dist(*version, *out, strings.Split(*targets, ",")); err != nil {
		log.Fatal("dist: ", err)
	}
}

// A file is one entry of an archive.
type file struct {
	name    string
	mode    os.FileMode
	content []byte
}

func dist(version, out string, targets []string) error {
	scratch, err := os.MkdirTemp("", "dist")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	shared, err := documents(version, scratch)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, target := range targets {
		goos, goarch, _ := strings.Cut(target, "/")
		own, err := toolchain{goos, goarch}.build(version, scratch)
		if err != nil {
			return err
		}
		pack, suffix := packTar, ".tar.gz"
		if goos == "windows" {
			pack, suffix = packZip, ".zip"
		}
		name := fmt.Sprintf("alknet-%s-%s-%s", version, goos, goarch)
		archive, err := pack(name, slices.Concat(own, shared))
		if err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(out, name+suffix), archive, 0o644); err != nil {
			return err
		}
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(archive), name+suffix)
	}
	fmt.Printf("%s", sums)
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums, 0o644)
}

type toolchain struct{ goos, goarch string }

// run overrides the settings of this machine that would change the result.
func (t toolchain) run(args ...string) (string, error) {
	cmd := exec.Command("go", args...)
	cmd.Env = append(os.Environ(), "GOOS="+t.goos, "GOARCH="+t.goarch, "GOAMD64=v1", "GOARM64=v8.0",
		"CGO_ENABLED=0", "GOEXPERIMENT=runtimesecret", "GOFLAGS=-trimpath -buildvcs=false")
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	return string(out), err
}

// build returns the command, and the licences of what is linked into it.
func (t toolchain) build(version, scratch string) ([]file, error) {
	name := "alknet"
	if t.goos == "windows" {
		name += ".exe"
	}
	path, flags := filepath.Join(scratch, name), "-s -w -X "+module+"/internal/commands/aboutcmd.release="+version
	if _, err := t.run("build", "-ldflags", flags, "-o", path, module+"/cmd/alknet"); err != nil {
		return nil, err
	}
	program, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	licences, err := t.licences()
	return []file{{name, 0o755, program}, {"THIRD_PARTY_LICENSES", 0o644, licences}}, err
}

func (t toolchain) licences() (text []byte, err error) {
	const format = `{{with .Module}}{{if not .Main}}{{.Path}} {{.Dir}}{{end}}{{else}}go {{.Root}}{{end}}`
	list, err := t.run("list", "-deps", "-f", format, module+"/cmd/alknet")
	if err != nil {
		return nil, err
	}
	for _, line := range slices.Compact(slices.Sorted(strings.Lines(list))) {
		name, dir, _ := strings.Cut(strings.TrimSpace(line), " ")
		paths, _ := filepath.Glob(filepath.Join(dir, "LICEN[CS]E*"))
		if len(paths) == 0 {
			return nil, fmt.Errorf("%s has no licence file", name)
		}
		for _, path := range paths {
			licence, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			text = fmt.Appendf(text, "==== %s: %s\n\n%s\n", name, filepath.Base(path), licence)
		}
	}
	return text, nil
}
