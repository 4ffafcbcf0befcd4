package output

import (
	"errors"
	"io"
	"io/fs"
	"runtime"

	"github.com/alknet/vault/internal/safefile"
)

// writeFile makes --out appear only whole.
func (p *Printer) writeFile(write func(io.Writer) error) error {
	target, old, err := p.target()
	if err != nil {
		return err
	}
	draft, err := safefile.Begin(target)
	if err != nil {
		return err
	}
	defer draft.Discard()
	if err := write(draft); err != nil {
		return err
	}
	if old == nil {
		return draft.Create()
	}
	if err := draft.Replace(old); err != nil {
		return err
	}
	// A file that is open to its group was made so on purpose, and one that is open to all by default.
	if old.Mode()&0o004 != 0 && runtime.GOOS != "windows" {
		Warn("others can read " + p.Out + ", whose mode was kept: run chmod 600 on it")
	}
	return nil
}

// target resolves --out, and describes the file that is to be replaced, if any.
func (p *Printer) target() (path string, old fs.FileInfo, err error) {
	if p.CheckOverwrite == nil {
		return p.Out, nil, nil
	}
	path, old, err = safefile.Resolve(p.Out)
	if errors.Is(err, fs.ErrNotExist) {
		path, err = p.Out, nil
	}
	if err != nil {
		return "", nil, err
	}
	return path, old, p.CheckOverwrite(path)
}
