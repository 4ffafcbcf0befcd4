package backup

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"strconv"
	"unicode/utf8"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/record"
)

// A line has the fields that any line of a backup may have. The first line is the
// header. A line for each row of each table follows, and the last line is the tag of
// all those before it.
type line struct {
	Format   int             `json:"alknetBackup,omitempty"`
	State    json.RawMessage `json:"state,omitempty"`
	StateTag []byte          `json:"stateTag,omitempty"`
	Records  int             `json:"records,omitempty"`

	Audit     *auditLine  `json:"audit,omitempty"`
	Record    *recordLine `json:"record,omitempty"`
	RawRecord *rawLine    `json:"rawRecord,omitempty"`

	// Only format 2 has these.
	Names      *namesLine  `json:"names,omitempty"`
	View       *ViewPart   `json:"view,omitempty"`
	Earlier    *recordLine `json:"earlier,omitempty"`
	RawEarlier *rawLine    `json:"rawEarlier,omitempty"`

	End []byte `json:"end,omitempty"`
}

type auditLine struct {
	Seq  int64  `json:"seq"`
	Body []byte `json:"body"`
	Hash []byte `json:"hash"`
}

type namesLine struct {
	Seq  int64  `json:"seq"`
	Part int64  `json:"part"`
	Body []byte `json:"body"`
}

type recordLine struct {
	Name       string          `json:"name"`
	Generation int64           `json:"generation"`
	Envelope   aesgcm.Envelope `json:"envelope"`
	Tag        []byte          `json:"tag"`
}

// A rawLine holds, byte for byte, a record that is too damaged to be written in the
// usual form.
type rawLine struct {
	Name       []byte `json:"name"`
	Generation int64  `json:"generation"`
	KeyVersion int64  `json:"keyVersion"`
	Envelope   []byte `json:"envelope"`
	Tag        []byte `json:"tag"`
}

func lineOf(row Row) line {
	l := line{Audit: (*auditLine)(row.Audit), Names: (*namesLine)(row.Names), View: row.View}
	if row.Record != nil {
		l.Record, l.RawRecord = encodeRecord(row.Record)
	}
	if row.Earlier != nil {
		l.Earlier, l.RawEarlier = encodeRecord(row.Earlier)
	}
	return l
}

func (l line) row() Row {
	return Row{
		Audit: (*auditlog.Row)(l.Audit), Names: (*auditlog.Part)(l.Names), View: l.View,
		Record: decodeRecord(l.Record, l.RawRecord), Earlier: decodeRecord(l.Earlier, l.RawEarlier),
	}
}

// encodeRecord returns r in the usual form if that gives back exactly the same bytes,
// and otherwise in the raw form. The other result is nil.
func encodeRecord(r *record.Record) (*recordLine, *rawLine) {
	var e aesgcm.Envelope
	if e.UnmarshalJSON(r.Envelope) == nil && int64(e.KeyVersion) == r.Version && utf8.ValidString(r.Name) {
		if again, _ := e.MarshalJSON(); bytes.Equal(again, r.Envelope) {
			return &recordLine{r.Name, r.Generation, e, r.Tag}, nil
		}
	}
	return nil, &rawLine{[]byte(r.Name), r.Generation, r.Version, r.Envelope, r.Tag}
}

// decodeRecord returns the record that a line holds in either form, or nil if it holds
// none.
func decodeRecord(usual *recordLine, raw *rawLine) *record.Record {
	if raw != nil {
		key := record.Key{Generation: raw.Generation, Version: raw.KeyVersion}
		return &record.Record{Name: string(raw.Name), Key: key, Envelope: raw.Envelope, Tag: raw.Tag}
	}
	if usual == nil {
		return nil
	}
	envelope, err := usual.Envelope.MarshalJSON()
	if err != nil {
		return nil
	}
	key := record.Key{Generation: usual.Generation, Version: int64(usual.Envelope.KeyVersion)}
	return &record.Record{Name: usual.Name, Key: key, Envelope: envelope, Tag: usual.Tag}
}

// cutRecordLine parses the most common kind of line, a current record, many times
// faster than encoding/json does. For anything else, even a record whose name has an
// escape, it returns nil, and the caller falls back on encoding/json.
func cutRecordLine(text []byte) *recordLine {
	text, opens := bytes.CutPrefix(text, []byte(`{"record":{"name":"`))
	text, closes := bytes.CutSuffix(text, []byte(`"}}`))
	name, text, _ := bytes.Cut(text, []byte(`","generation":`))
	generation, text, _ := bytes.Cut(text, []byte(`,"envelope":`))
	envelope, tag, hasTag := bytes.Cut(text, []byte(`,"tag":"`))
	needsEscape := func(r rune) bool { return r < ' ' || r == '"' || r == '\\' || r == utf8.RuneError }
	if !opens || !closes || !hasTag || bytes.ContainsFunc(name, needsEscape) || bytes.ContainsAny(tag, "\r\n") {
		return nil
	}
	r := &recordLine{Name: string(name)}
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
