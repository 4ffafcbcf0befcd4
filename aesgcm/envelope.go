package aesgcm

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strconv"
)

// Envelope is one encrypted value. It holds no secret.
type Envelope struct {
	KeyVersion     uint32
	Salt, IV, Data []byte
}

var base64Strict = base64.StdEncoding.Strict()

func (e *Envelope) check() error {
	switch {
	case len(e.IV) != ivSize:
		return fmt.Errorf("%w: iv has %d bytes, not %d", ErrMalformed, len(e.IV), ivSize)
	case len(e.Data) < tagSize:
		return fmt.Errorf("%w: data is shorter than its %d-byte tag", ErrMalformed, tagSize)
	case len(e.Data) > MaxPlaintext+tagSize:
		return fmt.Errorf("%w: %w", ErrMalformed, ErrTooLarge)
	}
	return nil
}

// The fixed text around the four values, as MarshalJSON writes it.
const (
	beforeVersion = `{"keyVersion":`
	beforeSalt    = `,"salt":"`
	beforeIV      = `","iv":"`
	beforeData    = `","data":"`
	afterData     = `"}`
)

// MarshalJSON returns the wire form, with its fields in the fixed order.
func (e Envelope) MarshalJSON() ([]byte, error) {
	if err := e.check(); err != nil {
		return nil, err
	}
	const overhead = 64 // the fixed text, the version and padding
	b := make([]byte, 0, overhead+base64Strict.EncodedLen(len(e.Salt)+len(e.IV)+len(e.Data)))
	b = strconv.AppendUint(append(b, beforeVersion...), uint64(e.KeyVersion), 10)
	b = base64Strict.AppendEncode(append(b, beforeSalt...), e.Salt)
	b = base64Strict.AppendEncode(append(b, beforeIV...), e.IV)
	b = base64Strict.AppendEncode(append(b, beforeData...), e.Data)
	return append(b, afterData...), nil
}

// UnmarshalJSON reads an envelope. It accepts "key_version" for "keyVersion"
// and ignores unknown fields. A missing, repeated or disagreeing field is an
// error that wraps [ErrMalformed]. The input need not be known to be JSON.
func (e *Envelope) UnmarshalJSON(text []byte) error {
	parsed, err := splitCanonical(text).decode()
	if err != nil {
		var f fields
		if f, err = splitJSON(text); err == nil {
			parsed, err = f.decode()
		}
	}
	if err == nil {
		*e = parsed
	}
	return err
}

// fields holds the text of an envelope's values, without quotes or escapes.
type fields struct{ version, salt, iv, data []byte }

func (f fields) decode() (Envelope, error) {
	version, err := strconv.ParseUint(string(f.version), 10, 32)
	if err != nil || len(f.version) > 1 && f.version[0] == '0' {
		return Envelope{}, fmt.Errorf("%w: keyVersion is not a whole number below 2^32", ErrMalformed)
	}
	buf := make([]byte, 0, base64Strict.DecodedLen(len(f.salt)+len(f.iv)+len(f.data)))
	var values [3][]byte
	for i, text := range [...][]byte{f.salt, f.iv, f.data} {
		start := len(buf)
		buf, err = base64Strict.AppendDecode(buf, text)
		// The length gives away line breaks, which encoding/base64 skips.
		if err != nil || base64Strict.EncodedLen(len(buf)-start) != len(text) {
			return Envelope{}, fmt.Errorf("%w: %s is not padded base64", ErrMalformed, [...]string{"salt", "iv", "data"}[i])
		}
		values[i] = buf[start:len(buf):len(buf)]
	}
	e := Envelope{KeyVersion: uint32(version), Salt: values[0], IV: values[1], Data: values[2]}
	return e, e.check()
}

// splitCanonical cuts up what MarshalJSON writes, many times faster than
// encoding/json. For any other text, its result fails to decode.
func splitCanonical(text []byte) (f fields) {
	text, opens := bytes.CutPrefix(text, []byte(beforeVersion))
	text, closes := bytes.CutSuffix(text, []byte(afterData))
	if opens && closes {
		f.version, text, _ = bytes.Cut(text, []byte(beforeSalt))
		f.salt, text, _ = bytes.Cut(text, []byte(beforeIV))
		f.iv, f.data, _ = bytes.Cut(text, []byte(beforeData))
	}
	return f
}

func splitJSON(text []byte) (fields, error) {
	values, err := members(text)
	if err != nil {
		return fields{}, err
	}
	f := fields{version: values["keyVersion"]}
	switch other := values["key_version"]; {
	case f.version == nil && other == nil:
		return fields{}, fmt.Errorf("%w: keyVersion is missing", ErrMalformed)
	case f.version == nil:
		f.version = other
	case other != nil && !bytes.Equal(f.version, other):
		return fields{}, fmt.Errorf("%w: keyVersion and key_version disagree", ErrMalformed)
	}
	unquote := func(name string) []byte {
		var s *string
		if json.Unmarshal(values[name], &s) != nil || s == nil {
			err = fmt.Errorf("%w: %s is missing or not a string", ErrMalformed, name)
			return nil
		}
		return []byte(*s)
	}
	f.salt, f.iv, f.data = unquote("salt"), unquote("iv"), unquote("data")
	return f, err
}

// members returns an object's envelope fields. Decoding into a struct would
// ignore case and let the last of two repeated fields win.
func members(text []byte) (map[string]json.RawMessage, error) {
	errSyntax := fmt.Errorf("%w: it is not one JSON object", ErrMalformed)
	dec := json.NewDecoder(bytes.NewReader(text))
	if open, err := dec.Token(); err != nil || open != json.Delim('{') || !json.Valid(text) {
		return nil, errSyntax
	}
	values := map[string]json.RawMessage{}
	for dec.More() {
		token, err := dec.Token()
		var value json.RawMessage
		if err != nil || dec.Decode(&value) != nil {
			return nil, errSyntax
		}
		switch name, _ := token.(string); name {
		case "keyVersion", "key_version", "salt", "iv", "data":
			if values[name] != nil {
				return nil, fmt.Errorf("%w: %s is repeated", ErrMalformed, name)
			}
			values[name] = value
		}
	}
	return values, nil
}
