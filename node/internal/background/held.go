// Package background runs the process that keeps a home unlocked, and talks to it.
//
// The process gets the keys of the phrase files, and the passphrase, through a pipe. Until
// its time is up, it gives them to any process of the same user that asks on a Unix
// socket. It never sees a password or a phrase.
package background

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// version is the one byte that a client sends, and the first byte of the answer. It is
// needed because a background process may outlive the release that started it.
const version = 1

const (
	fileKeySize = 16
	maxFileKeys = 1 << 10
)

// Held is the secrets that a background process holds, and the time at which it ends.
type Held struct {
	Until time.Time
	// FileKeys are the age file keys of protected phrase files.
	FileKeys   []secret.Bytes
	Passphrase secret.Bytes
}

// A header is followed by the file keys and then the passphrase, both on the pipe
// and on the socket.
type header struct {
	Version        uint8
	UntilMilli     int64
	FileKeys       uint32
	PassphraseSize uint32
}

// Wipe wipes the secrets.
func (h Held) Wipe() {
	for _, s := range h.secrets() {
		s.Wipe()
	}
}

func (h Held) secrets() []secret.Bytes { return append(slices.Clip(h.FileKeys), h.Passphrase) }

// expired reports whether the time is up. It goes by the wall clock, since Go's timers
// stand still while a machine sleeps.
func (h Held) expired() bool { return time.Now().UnixMilli() >= h.Until.UnixMilli() }

// write sends the header and the secrets. It uses no buffer, since that would be a copy
// outside locked memory.
func (h Held) write(w io.Writer) error {
	err := binary.Write(w, binary.BigEndian, header{version, h.Until.UnixMilli(), uint32(len(h.FileKeys)), uint32(h.Passphrase.Len())})
	if err != nil {
		return err
	}
	for _, s := range h.secrets() {
		if s.Len() == 0 {
			continue // even an empty write would fail if the reader has finished and gone
		}
		err := s.Expose(func(b []byte) error {
			_, err := w.Write(b)
			return err
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func read(r io.Reader) (Held, error) {
	var head header
	if err := binary.Read(r, binary.BigEndian, &head); err != nil {
		return Held{}, err
	}
	if head.Version != version || head.FileKeys > maxFileKeys || int64(head.PassphraseSize) > 2*int64(input.Phrase.Bytes) {
		return Held{}, errors.New("the unlock's keys are in an unknown format")
	}
	h := Held{Until: time.UnixMilli(head.UntilMilli)}
	for range head.FileKeys {
		key, err := readLocked(r, fileKeySize)
		if err != nil {
			h.Wipe()
			return Held{}, err
		}
		h.FileKeys = append(h.FileKeys, key)
	}
	passphrase, err := readLocked(r, int(head.PassphraseSize))
	if err != nil {
		h.Wipe()
		return Held{}, err
	}
	h.Passphrase = passphrase
	return h, nil
}

func readLocked(r io.Reader, size int) (secret.Bytes, error) {
	if size == 0 {
		return secret.Bytes{}, nil
	}
	return secret.MakeLocked(size, func(b []byte) error {
		_, err := io.ReadFull(r, b)
		return err
	})
}
