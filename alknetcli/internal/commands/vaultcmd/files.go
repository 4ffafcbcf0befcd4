package vaultcmd

import (
	"bytes"
	"cmp"
	"context"
	"io/fs"
	"slices"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/envelopefile"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/internal/safefile"
	"github.com/alknet/vault/node"
)

type filesJSON struct {
	Fingerprint string     `json:"fingerprint"`
	KeyVersion  uint32     `json:"keyVersion"`
	DryRun      bool       `json:"dryRun"`
	Files       []fileJSON `json:"files"`
}

type fileJSON struct {
	File      string `json:"file"`
	Envelopes int    `json:"envelopes"`
	Moved     int    `json:"moved"`
	Error     string `json:"error,omitempty"`
}

// A fileJob moves the envelopes in some files to one key, and reports on each file. A
// file is changed whole or not at all.
type fileJob struct {
	key     *node.Resealer // opens the envelopes, and seals them again
	printer *output.Printer
	files   []string
	dryRun  bool
}

// newFileJob returns a job for files, among which "-" is standard input.
func (a family) newFileJob(ctx context.Context, files []string, to command.KeyVersion, dryRun bool) (*fileJob, error) {
	if a.JSON && slices.ContainsFunc(files, input.IsStdin) {
		return nil, command.Usagef("the rewritten input and --json cannot both go to standard output")
	}
	key, err := a.Node.Resealer(ctx, uint32(to))
	return &fileJob{key, &a.Printer, files, dryRun}, err
}

// run converts the envelopes in each file. If a file fails, it goes on to the next, and
// returns the first error at the end.
func (job *fileJob) run(convert envelopefile.Converter) (first error) {
	result := filesJSON{DryRun: job.dryRun}
	result.Fingerprint, result.KeyVersion, _ = job.key.Key()
	verb := "moved"
	if job.dryRun {
		verb = "would move"
	}
	for _, path := range job.files {
		file := fileJSON{File: path}
		switch err := job.rewrite(&file, convert); {
		case err == nil && file.Envelopes == 0:
			output.Warn(path + " holds no envelope")
		case err == nil:
			output.Say("%s: %s %d of %s to phrase %s, key version v%d.",
				path, verb, file.Moved, output.Plural(file.Envelopes, "envelope"), result.Fingerprint, result.KeyVersion)
		default:
			file.Moved, file.Error = 0, err.Error()
			if first != nil {
				output.Say("alknet: %v", err)
			}
			first = cmp.Or(first, err)
		}
		result.Files = append(result.Files, file)
	}
	return cmp.Or(first, job.printer.Report(result))
}

func (job *fileJob) rewrite(file *fileJSON, convert envelopefile.Converter) error {
	var target string
	var old fs.FileInfo
	if !input.IsStdin(file.File) {
		var err error
		if target, old, err = safefile.Resolve(file.File); err != nil {
			return input.Errorf("%w", err)
		}
	}
	content, err := input.ParseChecked(file.File, input.File, envelopefile.CheckStart, func(text []byte, encoding input.Encoding) ([]byte, error) {
		text, err := rewriteText(file, text, convert)
		return encoding.Encode(text), err
	})
	switch {
	case err != nil || job.dryRun:
		return err
	case old == nil:
		return job.printer.Write(content)
	case file.Moved == 0:
		return nil
	}
	return safefile.Replace(target, old, content)
}

func rewriteText(file *fileJSON, text []byte, convert envelopefile.Converter) ([]byte, error) {
	if bytes.HasPrefix(bytes.TrimSpace(text), []byte(`{"alknetBackup":`)) {
		return nil, input.Errorf("this is a backup, which would no longer restore: rotate the store and take a new one")
	}
	document, err := envelopefile.Parse(text)
	if err != nil {
		return nil, err
	}
	for _, warning := range document.Warnings {
		output.Warn(file.File + ": " + warning)
	}
	file.Envelopes = document.Len()
	progress, end := terminal.Progress("Re-encrypting")
	defer end()
	done := 0
	text, file.Moved, err = document.Rewrite(func(e aesgcm.Envelope) (*aesgcm.Envelope, error) {
		done++
		if progress != nil {
			defer progress(done, file.Envelopes)
		}
		return convert(e)
	})
	return text, err
}
