package credstore

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
)

// These are the formats of a store and its backups. Format 2 adds earlier values, grants,
// and the lists of names in the log.
const (
	format1 = 1
	format2 = 2
)

// defaultKeep is how many earlier values a new store keeps for each name.
const defaultKeep = 10

// State says which phrases and key versions a store uses. It holds no secret.
type State struct {
	// Format is 1, or 2 for a store that can keep earlier values; see [Store.Upgrade].
	Format int `json:"format"`
	// ID is random. A store that is restored from a backup has the original's ID.
	ID string `json:"id"`
	// Phrases is every phrase that the store has had, oldest first. The last
	// is the active one, and a phrase's generation is its position from 1.
	Phrases []Phrase `json:"phrases"`
	// KeyVersion is the active key version, which all writes use.
	KeyVersion uint32 `json:"keyVersion"`
	// MinKeyVersion is the lowest version that is not retired.
	MinKeyVersion uint32 `json:"minKeyVersion"`
	// Pending is the rotation that has been activated, and that no sweep has finished
	// yet. It is empty if there is none.
	Pending Change `json:"pending"`
	// Keep is how many earlier values are kept for each name.
	Keep int `json:"keep,omitempty"`
}

// Phrase is one of a store's phrases.
type Phrase struct {
	Fingerprint string `json:"fingerprint"`
	Retired     bool   `json:"retired"`
}

// Change is a kind of rotation: to a new key version, or to a new phrase. It is not one
// of the numbered changes in the log, for which see [LoggedChange].
type Change string

// These are the kinds of rotation. If both are pending, [State] shows NewPhrase.
const (
	NewVersion Change = "version"
	NewPhrase  Change = "phrase"
)

// Fingerprint returns the active phrase's fingerprint.
func (s State) Fingerprint() string {
	if len(s.Phrases) == 0 {
		return ""
	}
	return s.Phrases[len(s.Phrases)-1].Fingerprint
}

// Generation returns the generation of a phrase, or 0 if the store never had it.
func (s State) Generation(fingerprint string) int {
	return 1 + slices.IndexFunc(s.Phrases, func(p Phrase) bool { return p.Fingerprint == fingerprint })
}

func (s State) activeKey() backend.Key {
	return backend.Key{Generation: int64(len(s.Phrases)), Version: int64(s.KeyVersion)}
}

// phrase returns the phrase of a generation, if there is one.
func (s State) phrase(generation int64) (Phrase, bool) {
	if generation < 1 || generation > int64(len(s.Phrases)) {
		return Phrase{}, false
	}
	return s.Phrases[generation-1], true
}

// tables returns the tables in which the store keeps values.
func (s State) tables() []backend.Table {
	if s.Format == format1 {
		return []backend.Table{backend.Current}
	}
	return []backend.Table{backend.Current, backend.Earlier}
}

func (s State) requireFormat2() error {
	if s.Format == format1 {
		return ErrNeedsUpgrade
	}
	return nil
}

// livePhrases returns the fingerprints of the phrases that are not retired, oldest first.
func (s State) livePhrases() (fingerprints []string) {
	for _, phrase := range s.Phrases {
		if !phrase.Retired {
			fingerprints = append(fingerprints, phrase.Fingerprint)
		}
	}
	return fingerprints
}

// stateBody is the JSON in the state row.
//
// An older release drops any field that it does not know, here or in State, the next time
// that it writes. So a new field that must not be lost needs a new format.
type stateBody struct {
	State
	AuditSeq  int64         `json:"auditSeq"`
	AuditHead []byte        `json:"auditHead"`
	Grants    []storedGrant `json:"grants,omitempty"` // sorted by name
}

// A storedGrant is a grant as the state row has it. The row's tag keeps anyone who lacks
// the phrase from adding a prefix or a recipient.
type storedGrant struct {
	Name       string   `json:"name"`
	Prefixes   []string `json:"prefixes"`
	Recipients []string `json:"recipients"`
	// View is the SHA-256 of the view that was last written.
	View []byte `json:"view"`
	// Comments has the comments of SSH keys, by recipient.
	Comments map[string]string `json:"comments,omitempty"`
}

// covers reports whether the grant's readers may read a name.
func (g *storedGrant) covers(name string) bool {
	return slices.ContainsFunc(g.Prefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// findGrant returns the position of a grant, or else the position at which it would go.
func (s *stateBody) findGrant(name string) (position int, found bool) {
	return slices.BinarySearchFunc(s.Grants, name, func(g storedGrant, name string) int { return strings.Compare(g.Name, name) })
}

// head returns the number and hash of the log's last entry.
func (s *stateBody) head() auditlog.Head { return auditlog.Head{Seq: s.AuditSeq, Hash: s.AuditHead} }

// clone returns a copy that can be changed in place.
func (s stateBody) clone() stateBody {
	s.Phrases = slices.Clone(s.Phrases)
	s.Grants = slices.Clone(s.Grants)
	for i := range s.Grants {
		g := &s.Grants[i]
		g.Prefixes, g.Recipients = slices.Clone(g.Prefixes), slices.Clone(g.Recipients)
		g.Comments = maps.Clone(g.Comments)
	}
	return s
}

// parseState reads the state row without authenticating it.
func parseState(row backend.State) (stateBody, error) {
	var body stateBody
	// A later format may change the types of the other fields. Unmarshal then fails, but
	// still fills in the format, which is why that is looked at first.
	err := json.Unmarshal(row.Body, &body)
	switch {
	case body.Format > format2:
		return body, fmt.Errorf("the store was %w (%d, not %d): upgrade this program to read it", ErrNewerFormat, body.Format, format2)
	case err != nil || !body.isWellFormed():
		return body, damage.To("the state row", "it is missing or unreadable")
	}
	return body, nil
}

// isWellFormed checks the fields that are used before the state's tag can be. The ID and
// the fingerprints end up in file names and messages, so they must be plain hex.
func (s State) isWellFormed() bool {
	hasBadFingerprint := slices.ContainsFunc(s.Phrases, func(p Phrase) bool { return !isHex(p.Fingerprint) })
	return s.Format >= format1 && isHex(s.ID) && len(s.Phrases) > 0 && !hasBadFingerprint
}

func isHex(s string) bool {
	for _, c := range []byte(s) {
		if (c < '0' || c > '9') && (c < 'a' || c > 'f') {
			return false
		}
	}
	return s != ""
}
