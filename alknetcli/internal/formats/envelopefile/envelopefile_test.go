package envelopefile_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/formats/envelopefile"
)

const (
	rest   = `"salt":"AAAA","iv":"AAAAAAAAAAAAAAAA","data":"AAAAAAAAAAAAAAAAAAAAAA=="`
	sample = "[1e0, {\"x\" :{\"keyVersion\":\t2 ,\"inner\":{\"key_version\":2," + rest + "}," + rest + "}}]\r\n{\"a\":\"\\u00e9\",\"a\":null}\r\n"
)

func rewrite(text string, convert envelopefile.Converter) (string, *envelopefile.Document, error) {
	d, err := envelopefile.Parse([]byte(text))
	if err != nil {
		return "", nil, err
	}
	out, _, err := d.Rewrite(convert)
	return string(out), d, err
}

func keep(aesgcm.Envelope) (*aesgcm.Envelope, error) { return nil, nil }

func relabel(e aesgcm.Envelope) (*aesgcm.Envelope, error) {
	e.KeyVersion, e.Salt = 10, []byte("new")
	return &e, nil
}

func TestOnlyEnvelopesChange(t *testing.T) {
	want := strings.NewReplacer("\t2", "\t10", `"key_version":2`, `"keyVersion":10`, `"AAAA"`, `"bmV3"`).Replace(sample)
	if got, _, err := rewrite(sample, relabel); err != nil || got != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestNothingIsSilentlyLeftBehind(t *testing.T) {
	if _, _, err := rewrite("\n"+`{"keyVersion":2,"salt":"","iv":""}`, keep); !errors.Is(err, aesgcm.ErrMalformed) || !strings.HasPrefix(err.Error(), "line 2") {
		t.Errorf("an envelope with no data: got %v", err)
	}
	if _, d, err := rewrite(`[{`+rest+`}, "{\"keyVersion\":2}"]`, keep); err != nil || len(d.Warnings) != 2 {
		t.Errorf("got %+v, %v", d, err)
	}
	for depth, ok := range map[int]bool{200: true, 201: false} {
		if _, _, err := rewrite(strings.Repeat("[", depth)+strings.Repeat("]", depth), keep); (err == nil) != ok {
			t.Errorf("depth %d: got %v", depth, err)
		}
	}
}

// otherTokens lists what encoding/json reads, without what relabel may change.
func otherTokens(text string) (tokens []json.Token, err error) {
	dec := json.NewDecoder(strings.NewReader(text))
	for dec.UseNumber(); ; {
		token, err := dec.Token()
		if errors.Is(err, io.EOF) {
			return tokens, nil
		} else if err != nil {
			return nil, err
		}
		if token == "key_version" {
			token = "keyVersion"
		}
		if _, nested := token.(json.Delim); len(tokens) > 0 && !nested {
			if name := tokens[len(tokens)-1]; name == "keyVersion" || name == "salt" {
				token = nil
			}
		}
		tokens = append(tokens, token)
	}
}

// The rewriter accepts what encoding/json does, reaches every envelope that it
// found, and changes nothing else.
func FuzzRewrite(f *testing.F) {
	f.Add(sample)
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			return // decoding the file has refused it
		}
		same, d, err := rewrite(text, keep)
		if d == nil && json.Valid([]byte(text)) && !strings.Contains(err.Error(), "limit of 200") {
			t.Fatalf("valid JSON was refused: %v", err)
		}
		if err != nil {
			return
		}
		changed, _, err := rewrite(text, relabel)
		before, errBefore := otherTokens(text)
		after, errAfter := otherTokens(changed)
		if err := errors.Join(err, errBefore, errAfter); err != nil || same != text || !slices.Equal(before, after) {
			t.Fatalf("rewritten as %q, %v", changed, err)
		}
		_, again, err := rewrite(changed, func(e aesgcm.Envelope) (*aesgcm.Envelope, error) {
			if e.KeyVersion != 10 || !bytes.Equal(e.Salt, []byte("new")) {
				t.Errorf("an envelope was missed in %q", changed)
			}
			return nil, nil
		})
		if err != nil || again.Len() != d.Len() {
			t.Errorf("reading %q again: %v", changed, err)
		}
	})
}
