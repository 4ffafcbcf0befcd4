package credstore

import (
	"bufio"
	"bytes"
	"context"
	"crypto/hmac"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
)

// maxBackupLine fits the largest value in base64 twice over, as in a raw record.
const maxBackupLine = 2 * aesgcm.MaxPlaintext

type backupReader struct {
	scanner *bufio.Scanner
	number  int    // of the current line
	text    []byte // the current line, trimmed
	keys    *keys
	meter   meter
}

// openBackup reads and authenticates the header. Wipe the result's keys.
func openBackup(ctx context.Context, r io.Reader, phrases PhraseSource, progress Progress) (*backupReader, error) {
	in := newBackupReader(r)
	header, err := in.header()
	if err != nil {
		return nil, err
	}
	in.meter = meter{progress: progress, total: header.Records}
	err = newPhraseSet(phrases).withPhrases(ctx, func(phrases *phraseLookup) (err error) {
		in.keys, err = authenticate(phrases, backend.State{Body: header.State, Tag: header.StateTag})
		return err
	})
	return in, err
}

func newBackupReader(r io.Reader) *backupReader {
	in := &backupReader{scanner: bufio.NewScanner(r)}
	in.scanner.Buffer(nil, maxBackupLine)
	in.scanner.Split(scanAnyLines)
	return in
}

func (in *backupReader) header() (backupLine, error) {
	header, err := in.next()
	switch {
	case header.Format > format2:
		err = fmt.Errorf("the backup was %w (%d, not %d): upgrade", ErrNewerFormat, header.Format, format2)
	case err == nil && header.Format < format1:
		err = damaged("the backup", "it does not start with a backup's header")
	}
	return header, err
}

// scanAnyLines is bufio.ScanLines, for which a lone CR also ends a line.
func scanAnyLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	// A long line is searched again after every read, so this keeps to IndexByte.
	first, _, _ := bytes.Cut(data, []byte("\n"))
	if i := bytes.IndexByte(first, '\r'); i >= 0 && i+1 < len(first) {
		return i + 1, data[:i], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// advance moves to the next line that is not blank. Line ends and blank lines
// are outside the tag, because editors and transfers change them.
func (in *backupReader) advance() (ok bool, err error) {
	for in.scanner.Scan() {
		in.number++
		if in.text = bytes.Trim(in.scanner.Bytes(), " \t"); len(in.text) > 0 {
			return true, nil
		}
	}
	if errors.Is(in.scanner.Err(), bufio.ErrTooLong) {
		in.number++
		return false, in.badLine()
	}
	return false, in.scanner.Err()
}

func (in *backupReader) badLine() error {
	return damaged("the backup", fmt.Sprintf("line %d is cut short or altered", in.number))
}

func (in *backupReader) next() (line backupLine, err error) {
	if ok, err := in.advance(); err != nil {
		return line, err
	} else if !ok {
		return line, damaged("the backup", "it is cut short")
	}
	if line.Record = cutRecordLine(in.text); line.Record != nil {
		return line, nil
	}
	if json.Unmarshal(in.text, &line) != nil {
		return line, in.badLine()
	}
	return line, nil
}

// copyTo reads everything after the header, in batches of bounded size. It writes
// rows before the backup is known to be whole, or none if to is nil.
func (in *backupReader) copyTo(ctx context.Context, to backend.Writer) error {
	mac, err := in.keys.newLineMAC()
	if err != nil {
		return err
	}
	rows := newRowBatch(to, in.keys.Format, &in.meter)
	for ctx.Err() == nil {
		mac.add(in.text)
		line, err := in.next()
		if err != nil {
			return err
		}
		if line.End != nil {
			if err := in.checkEnd(mac.sum()); err != nil {
				return err
			}
			return rows.flush()
		}
		if !rows.add(line) {
			return in.badLine()
		}
		rows.size += len(in.text)
		if rows.size >= backend.PageBytes {
			if err := rows.flush(); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// checkEnd compares the whole last line, since no tag covers it.
func (in *backupReader) checkEnd(tag []byte) error {
	want, err := json.Marshal(backupLine{End: tag})
	if err != nil {
		return err
	}
	if !hmac.Equal(in.text, want) {
		return damaged("the backup", "it was altered")
	}
	if more, err := in.advance(); !more {
		return err
	}
	return damaged("the backup", "there is text after its end")
}
