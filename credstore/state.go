package credstore

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/credstore/internal/damage"
)

// The formats of a store and its backups.
const (
	format1 = 1
	format2 = 2
)

// State is a store's keys.
type State struct {
	// Format is 1, or 2 for a store that can keep earlier values; see [Store.Upgrade].
	Format int `json:"format"`
	// ID is random, and is kept by a backup and its restoration.
	ID string `json:"id"`
	// Phrases is every phrase that the store has had, oldest first. The last
	// is the active one, and a phrase's generation is its position from 1.
	Phrases []Phrase `json:"phrases"`
	// KeyVersion is the active key version, which all writes use.
	KeyVersion uint32 `json:"keyVersion"`
	// MinKeyVersion is the lowest version that is not retired.
	MinKeyVersion uint32 `json:"minKeyVersion"`
	// Pending is the change that no sweep has yet finished, or empty.
	Pending Change `json:"pending"`
	// Keep is how many earlier values are kept for each name.
	Keep int `json:"keep,omitempty"`
}

// Phrase is one of a store's phrases.
type Phrase struct {
	Fingerprint string `json:"fingerprint"`
	Retired     bool   `json:"retired"`
}

// Change is a kind of rotation.
type Change string

// The kinds of rotation. If both are pending, [State] shows NewPhrase.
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

// tables returns the tables of sealed values that the store has.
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

// stateBody is the JSON in the state row. A new field here or in State that cannot
// be done without is a new format, since an older release would drop it on its next write.
type stateBody struct {
	State
	AuditSeq  int64        `json:"auditSeq"`
	AuditHead []byte       `json:"auditHead"`
	Grants    []grantState `json:"grants,omitempty"` // sorted by name
}

func (s *stateBody) head() auditlog.Head { return auditlog.Head{Seq: s.AuditSeq, Hash: s.AuditHead} }

// clone returns a copy that can be changed in place.
func (s stateBody) clone() stateBody {
	s.Phrases = slices.Clone(s.Phrases)
	s.Grants = slices.Clone(s.Grants)
	for i := range s.Grants {
		g := &s.Grants[i]
		g.Prefixes, g.Recipients = slices.Clone(g.Prefixes), slices.Clone(g.Recipients)
		g.Labels = maps.Clone(g.Labels)
	}
	return s
}

// parseState reads the state row without authenticating it.
func parseState(row backend.State) (stateBody, error) {
	var body stateBody
	// A later format may change the other fields' types, and Unmarshal goes past those.
	err := json.Unmarshal(row.Body, &body)
	switch {
	case body.Format > format2:
		return body, fmt.Errorf("the store was %w (%d, not %d): upgrade", ErrNewerFormat, body.Format, format2)
	case err != nil || body.Format < format1 || len(body.Phrases) == 0 || !isHex(body.ID) ||
		slices.ContainsFunc(body.Phrases, func(p Phrase) bool { return !isHex(p.Fingerprint) }):
		return body, damage.To("the state row", "it is missing or unreadable")
	}
	return body, nil
}

// isHex keeps unauthenticated text out of file names and messages.
func isHex(s string) bool {
	for _, c := range []byte(s) {
		if (c < '0' || c > '9') && (c < 'a' || c > 'f') {
			return false
		}
	}
	return s != ""
}
