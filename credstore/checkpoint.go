package credstore

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/alknet/vault/credstore/internal/auditlog"
)

// Checkpoint names one entry of a store's audit log. Get one from [Store.Status], keep it
// outside the store, and later pass it to [Store.VerifyWith]. That shows whether someone
// has replaced the store by an older copy.
//
// A store can also remember a checkpoint by itself; see [OpenOptions].
//
// Its text is the entry's number, a colon, and the entry's hash in hex.
type Checkpoint struct {
	seq  int64
	hash [sha256.Size]byte
}

func (s *stateBody) checkpoint() Checkpoint {
	c := Checkpoint{seq: s.AuditSeq}
	copy(c.hash[:], s.AuditHead)
	return c
}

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

func (c Checkpoint) head() auditlog.Head { return auditlog.Head{Seq: c.seq, Hash: c.hash[:]} }
