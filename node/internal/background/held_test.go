package background

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/alknet/vault/internal/leftover"
	"github.com/alknet/vault/secret"
)

const (
	fileKey    = "a key of 16 byte"
	passphrase = "the held passphrase"

	// A process outlives the release that started it, so these bytes must not change: the
	// version, the end in milliseconds, the number of keys, and the passphrase's length.
	message = "\x01" + "\x00\x00\x00\x00\x00\x00\x01\x02" + "\x00\x00\x00\x01" + "\x00\x00\x00\x13" + fileKey + passphrase
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func TestTheMessageIsThatOfEarlierReleases(t *testing.T) {
	held := must(read(strings.NewReader(message)))
	defer held.Wipe()
	hasKey := len(held.FileKeys) == 1 && held.FileKeys[0].Equal(secret.Take([]byte(fileKey)))
	if !hasKey || !held.Passphrase.Equal(secret.Take([]byte(passphrase))) || !held.Until.Equal(time.UnixMilli(0x102)) {
		t.Errorf("read %v", held)
	}
	var written bytes.Buffer
	if err := held.write(&written); err != nil || written.String() != message {
		t.Errorf("wrote %q, %v", written.String(), err)
	}
	held.Wipe()
	if held.write(&written) == nil {
		t.Error("wiped secrets were written")
	}
}

func TestNothingIsWrittenAfterTheLastByteThatTheReaderNeeds(t *testing.T) {
	r, w := io.Pipe()
	go func() { r.CloseWithError(errorOf(read(r))) }()
	if err := (Held{}).write(w); err != nil {
		t.Error(err)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func TestABadMessageIsRefusedAndLeavesNoSecret(t *testing.T) {
	padding := strings.Repeat("x", 1<<18)
	bad := []string{
		"", message[:20], message[:len(message)-1], message[:12] + "\x02" + message[13:17] + fileKey,
		"\x02" + message[1:],
		message[:11] + "\x04" + message[12:] + padding, // 1,025 keys
		message[:14] + "\x02" + message[15:] + padding, // a passphrase of more than 128 KiB
	}
	leftover.Check(t, func() {
		for i, text := range bad {
			if _, err := read(strings.NewReader(text)); err == nil {
				t.Errorf("message %d is accepted", i)
			}
		}
		must(read(strings.NewReader(message))).Wipe()
	}, fileKey, passphrase)
}
