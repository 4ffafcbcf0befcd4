package credstore

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
)

// A backupLine is one line of a backup: first the header, then the rows of each
// table, and last the tag over all the lines before it.
type backupLine struct {
	Format   int             `json:"alknetBackup,omitempty"`
	State    json.RawMessage `json:"state,omitempty"`
	StateTag []byte          `json:"stateTag,omitempty"`
	Records  int             `json:"records,omitempty"`

	Audit     *backupAudit  `json:"audit,omitempty"`
	Record    *backupRecord `json:"record,omitempty"`
	RawRecord *backupRaw    `json:"rawRecord,omitempty"`

	// Only format 2 has these.
	Names      *backupNames  `json:"names,omitempty"`
	View       *backupView   `json:"view,omitempty"`
	Earlier    *backupRecord `json:"earlier,omitempty"`
	RawEarlier *backupRaw    `json:"rawEarlier,omitempty"`

	End []byte `json:"end,omitempty"`
}

type backupAudit struct {
	Seq  int64  `json:"seq"`
	Body []byte `json:"body"`
	Hash []byte `json:"hash"`
}

type backupNames struct {
	Seq  int64  `json:"seq"`
	Part int64  `json:"part"`
	Body []byte `json:"body"`
}

type backupView struct {
	Name string `json:"name"`
	Part int64  `json:"part"`
	Body []byte `json:"body"`
}

type backupRecord struct {
	Name       string          `json:"name"`
	Generation int64           `json:"generation"`
	Envelope   aesgcm.Envelope `json:"envelope"`
	Tag        []byte          `json:"tag"`
}

// backupRaw keeps a record that is too damaged to be a backupRecord.
type backupRaw struct {
	Name       []byte `json:"name"`
	Generation int64  `json:"generation"`
	KeyVersion int64  `json:"keyVersion"`
	Envelope   []byte `json:"envelope"`
	Tag        []byte `json:"tag"`
}

func recordLine(table backend.Table, r backend.Record) backupLine {
	record, raw := encodeRecord(r)
	if table == backend.Earlier {
		return backupLine{Earlier: record, RawEarlier: raw}
	}
	return backupLine{Record: record, RawRecord: raw}
}

// encodeRecord returns one of its results.
func encodeRecord(r backend.Record) (*backupRecord, *backupRaw) {
	var e aesgcm.Envelope
	if e.UnmarshalJSON(r.Envelope) == nil && int64(e.KeyVersion) == r.Version && utf8.ValidString(r.Name) {
		if again, _ := e.MarshalJSON(); bytes.Equal(again, r.Envelope) {
			return &backupRecord{r.Name, r.Generation, e, r.Tag}, nil
		}
	}
	return nil, &backupRaw{[]byte(r.Name), r.Generation, r.Version, r.Envelope, r.Tag}
}

// decodeRecord reports false unless one of its arguments is a record.
func decodeRecord(record *backupRecord, raw *backupRaw) (backend.Record, bool) {
	if raw != nil {
		key := backend.Key{Generation: raw.Generation, Version: raw.KeyVersion}
		return backend.Record{Name: string(raw.Name), Key: key, Envelope: raw.Envelope, Tag: raw.Tag}, true
	}
	if record == nil {
		return backend.Record{}, false
	}
	key := backend.Key{Generation: record.Generation, Version: int64(record.Envelope.KeyVersion)}
	envelope, err := record.Envelope.MarshalJSON()
	return backend.Record{Name: record.Name, Key: key, Envelope: envelope, Tag: record.Tag}, err == nil
}

// cutRecordLine reads the usual line of a record, many times faster than
// encoding/json. It returns nil for all else, such as a name with an escape.
func cutRecordLine(text []byte) *backupRecord {
	text, opens := bytes.CutPrefix(text, []byte(`{"record":{"name":"`))
	text, closes := bytes.CutSuffix(text, []byte(`"}}`))
	name, text, _ := bytes.Cut(text, []byte(`","generation":`))
	generation, text, _ := bytes.Cut(text, []byte(`,"envelope":`))
	envelope, tag, hasTag := bytes.Cut(text, []byte(`,"tag":"`))
	needsEscape := func(r rune) bool { return r < ' ' || r == '"' || r == '\\' || r == utf8.RuneError }
	if !opens || !closes || !hasTag || bytes.ContainsFunc(name, needsEscape) || bytes.ContainsAny(tag, "\r\n") {
		return nil
	}
	r := &backupRecord{Name: string(name)}
	r.Generation, _ = strconv.ParseInt(string(generation), 10, 64)
	if strconv.FormatInt(r.Generation, 10) != string(generation) {
		return nil
	}
	var err error
	if r.Tag, err = base64.StdEncoding.AppendDecode([]byte{}, tag); err != nil || r.Envelope.UnmarshalJSON(envelope) != nil {
		return nil
	}
	return r
}
