package backup_test

import (
	"bytes"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"hash"
	"reflect"
	"strings"
	"testing"

	"github.com/alknet/vault/credstore/internal/auditlog"
	"github.com/alknet/vault/credstore/internal/backup"
	"github.com/alknet/vault/credstore/internal/damage"
	"github.com/alknet/vault/credstore/internal/record"
)

const envelope = `{"keyVersion":2,"salt":"AAAA","iv":"AAAAAAAAAAAAAAAA","data":"AAAAAAAAAAAAAAAAAAAAAA=="}`

// These lines are spelled out from docs/formats.md, and are those of header and rows.
const lines = `{"alknetBackup":2,"state":{"id":"x"},"stateTag":"AQ==","records":2}
{"audit":{"seq":1,"body":"AQ==","hash":"AQ=="}}
{"names":{"seq":1,"part":1,"body":"AQ=="}}
{"view":{"name":"web","part":1,"body":"AQ=="}}
{"record":{"name":"A","generation":1,"envelope":` + envelope + `,"tag":"AQ=="}}
{"rawRecord":{"name":"/w==","generation":1,"keyVersion":2,"envelope":"AQ==","tag":"AQ=="}}
{"earlier":{"name":"A","generation":1,"envelope":` + envelope + `,"tag":"AQ=="}}
{"rawEarlier":{"name":"/w==","generation":1,"keyVersion":2,"envelope":"AQ==","tag":"AQ=="}}
`

var (
	one     = []byte{1}
	sound   = &record.Record{Name: "A", Key: record.Key{Generation: 1, Version: 2}, Envelope: []byte(envelope), Tag: one}
	damaged = &record.Record{Name: "\xff", Key: sound.Key, Envelope: one, Tag: one}
	header  = backup.Header{Format: 2, State: []byte(`{"id":"x"}`), StateTag: one, Records: 2}
	rows    = []backup.Row{
		{Audit: &auditlog.Row{Seq: 1, Body: one, Hash: one}}, {Names: &auditlog.Part{Seq: 1, Part: 1, Body: one}},
		{View: &backup.ViewPart{Name: "web", Part: 1, Body: one}}, {Record: sound}, {Record: damaged}, {Earlier: sound}, {Earlier: damaged},
	}
)

func newMAC() hash.Hash { return hmac.New(sha256.New, []byte("key")) }

func tagged(text string) string {
	mac := newMAC()
	mac.Write([]byte(text))
	return text + `{"end":"` + base64.StdEncoding.EncodeToString(mac.Sum(nil)) + "\"}\n"
}

func read(text string) (h backup.Header, got []backup.Row, err error) {
	r := backup.NewReader(strings.NewReader(text))
	if h, err = r.Header(); err != nil {
		return h, nil, err
	}
	_, err = r.Each(newMAC(), func(row backup.Row, _ int) error {
		got = append(got, row)
		return nil
	})
	return h, got, err
}

func TestLinesAreAsTheFormatSays(t *testing.T) {
	var out bytes.Buffer
	w, err := backup.NewWriter(&out, newMAC(), header)
	for _, row := range rows {
		err = errors.Join(err, w.Write(row))
	}
	if _, errEnd := w.End(); errors.Join(err, errEnd) != nil || out.String() != tagged(lines) {
		t.Errorf("got %v, %v:\n%s", err, errEnd, &out)
	}
	for _, end := range []string{"\n", "\r\n", "\r", " \n\n\t"} {
		h, got, err := read(strings.ReplaceAll(tagged(lines), "\n", end))
		if err != nil || !reflect.DeepEqual(h, header) || !reflect.DeepEqual(got, rows) {
			t.Errorf("with %q: got %v, %v, %v", end, h, got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	each := strings.SplitAfter(lines, "\n")
	for want, text := range map[string]string{
		"it is cut short":      lines,
		"it was altered":       strings.Replace(tagged(lines), "web", "wed", 1),
		"text after its end":   tagged(lines) + "x",
		"does not start with":  tagged(each[1]),
		"line 2 is cut short":  tagged(each[0] + "{}\n"),
		"line 3 is cut short":  tagged(each[0] + each[1] + each[1]),
		"line 4 is cut short":  tagged(each[0] + each[1] + each[2] + each[2]),
		"line 5 is cut short":  tagged(each[0] + each[1] + each[2] + each[3] + each[3]),
		"3 is cut short or al": tagged(strings.Replace(lines, `Backup":2`, `Backup":1`, 1)),
	} {
		if _, _, err := read(text); !errors.Is(err, damage.ErrAuthentication) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	if _, _, err := read(`{"alknetBackup":3,"records":"later"}`); !errors.Is(err, damage.ErrNewerFormat) {
		t.Errorf("a newer format: got %v", err)
	}
}
