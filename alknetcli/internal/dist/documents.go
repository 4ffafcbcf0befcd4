package main

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra/doc"

	"github.com/alknet/vault/alknetcli/internal/cli"
	"github.com/alknet/vault/alknetcli/internal/commands/aboutcmd"
)

// documents returns the files that are the same in every archive. It reads the
// manual from the current folder, which must be the checkout's root.
func documents(version, scratch string) (files []file, err error) {
	root := cli.Root()
	root.DisableAutoGenTag = true
	for _, shell := range [][2]string{{"bash", "alknet.bash"}, {"zsh", "_alknet"}, {"fish", "alknet.fish"}, {"powershell", "alknet.ps1"}} {
		var script bytes.Buffer
		if err := aboutcmd.WriteCompletion(&script, root, shell[0]); err != nil {
			return nil, err
		}
		files = append(files, file{"completions/" + shell[1], 0o644, script.Bytes()})
	}
	if err := os.Mkdir(filepath.Join(scratch, "man"), 0o700); err != nil {
		return nil, err
	}
	header := &doc.GenManHeader{Section: "1", Source: "alknet " + version, Manual: "alknet vault", Date: &timestamp}
	if err := doc.GenManTree(root, header, filepath.Join(scratch, "man")); err != nil {
		return nil, err
	}
	for _, source := range [][2]string{{scratch, "man/*"}, {".", "LICENSE"}, {".", "README.md"}, {".", "docs/*.md"}} {
		dir := os.DirFS(source[0])
		names, _ := fs.Glob(dir, source[1])
		if len(names) == 0 {
			return nil, &fs.PathError{Op: "find", Path: source[1], Err: fs.ErrNotExist}
		}
		for _, name := range names {
			content, err := fs.ReadFile(dir, name)
			if err != nil {
				return nil, err
			}
			files = append(files, file{name, 0o644, content})
		}
	}
	return files, nil
}
