package flatjson_test

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/formats/flatjson"
	"github.com/alknet/vault/secret"
)

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		`{"a":null}`: `"a": null`, `{"a":{"b":"hunter2"}}`: `"a": nested`, `{"a":[]}`: `"a": nested`,
		"{\"a\":1,\n\"\\u0061\":2}": `line 2: "a": the name is repeated`, `{"a":"\ud800"}`: `"a": the value has half`,
		`{"a=hunter2":1}`: "invalid name", "{\n\"a\":hunter2}": "line 2: invalid JSON", `{"a":1,}`: "invalid JSON",
		`{"a":007}`: "invalid JSON", `[{"a":1}]`: "one JSON object", `{"a":1}{"b":2}`: "one JSON object",
	} {
		if _, err := flatjson.Parse([]byte(text), flatjson.Flat, func(string) {}, nil); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestWhatCannotBeKeptExactlyIsRefused(t *testing.T) {
	for want, text := range map[string]string{
		"a name has half a surrogate pair": `{"\ud83d": "1"}`,
		"16 MiB":                           `{"a": "` + strings.Repeat("x", 16<<20+1) + `"}`,
	} {
		if _, err := flatjson.Parse([]byte(text), flatjson.Flat, func(string) {}, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if line, err := flatjson.AppendMember(nil, "name", []byte{0xff}); err == nil {
		t.Errorf("a value that is not text was written as %q", line)
	}
}

// Reading and writing both agree with encoding/json.
func FuzzFlatJSON(f *testing.F) {
	f.Add(`{"a": "\ud83d\udd11\/\b\u0000", "b": 1.50e+3, "c": false}`)
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			return // decoding the file has refused it
		}
		var members map[string]json.RawMessage
		line, err := flatjson.AppendMember(nil, "name", []byte(text))
		var back map[string]string
		if err != nil || json.Unmarshal([]byte("{"+string(line)+"}"), &back) != nil || back["name"] != text {
			t.Errorf("written as %s, %v", line, err)
		}
		credentials, err := flatjson.Parse([]byte(text), flatjson.Flat, func(string) {}, nil)
		if err != nil {
			return
		}
		for end := range min(len(text), 200) {
			if err := flatjson.CheckStart([]byte(text[:end]), flatjson.Flat); err != nil && flatjson.Detect([]byte(text[:end])) {
				t.Errorf("its first %d bytes are refused: %v", end, err)
			}
		}
		if err := json.Unmarshal([]byte(text), &members); err != nil || len(members) != len(credentials) {
			t.Fatalf("%d members, but encoding/json has %d, %v", len(credentials), len(members), err)
		}
		want := map[string]string{}
		for name, raw := range members {
			value := string(raw)
			_ = json.Unmarshal(raw, &value) // anything but a string keeps its spelling
			want[norm.NFC.String(name)] = value
		}
		for _, c := range credentials {
			if !c.Value.Equal(secret.Take([]byte(want[c.Name]))) {
				t.Errorf("%q is not %q", c.Name, want[c.Name])
			}
		}
	})
}
