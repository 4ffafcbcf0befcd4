package credstore

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// Checkpoint is a place in a store's audit log. Kept outside the store, it shows
// whether the whole store was put back to an earlier moment. Its text is the
// entry's number, a colon, and the entry's hash in hex.
type Checkpoint struct {
	seq  int64
	hash [sha256.Size]byte
}

func newCheckpoint(seq int64, hash []byte) Checkpoint {
	c := Checkpoint{seq: seq}
	copy(c.hash[:], hash)
	return c
}

func (s *stateBody) checkpoint() Checkpoint { return newCheckpoint(s.AuditSeq, s.AuditHead) }

func (c Checkpoint) String() string { return fmt.Sprintf("%d:%x", c.seq, c.hash) }

// MarshalText returns the checkpoint's text.
func (c Checkpoint) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (c *Checkpoint) UnmarshalText(text []byte) error {
	number, digits, _ := strings.Cut(strings.TrimSpace(string(text)), ":")
	seq, errSeq := strconv.ParseInt(number, 10, 64)
	hash, errHash := hex.DecodeString(digits)
	if errSeq != nil || errHash != nil || seq < 1 || len(hash) != sha256.Size {
		return errors.New("a checkpoint is a change's number, a colon and 64 hex digits")
	}
	*c = Checkpoint{seq, [sha256.Size]byte(hash)}
	return nil
}

// holds reports whether the log has a checkpoint. That is authentic if the chain is whole.
func (r *reader) holds(c Checkpoint) (bool, error) {
	rows, err := r.rows.Entries([]int64{c.seq})
	return c.seq <= r.AuditSeq && len(rows) == 1 && bytes.Equal(rows[0].Hash, c.hash[:]), err
}
