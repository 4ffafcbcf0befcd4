package fuzz_test

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

// An accepted envelope is what encoding/json reads there, and survives a round
// trip. The quick path for the usual spelling agrees with the general one.
func FuzzEnvelopeJSON(f *testing.F) {
	set := vectors.Envelopes()
	for _, c := range slices.Concat(set.Valid, set.Invalid) {
		f.Add(must(json.Marshal(c.Envelope)))
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		var got, spaced, again, want aesgcm.Envelope
		err, errSpaced := got.UnmarshalJSON(wire), spaced.UnmarshalJSON(append([]byte(" "), wire...))
		if (err == nil) != (errSpaced == nil) || err != nil && !errors.Is(err, aesgcm.ErrMalformed) {
			t.Fatalf("got %v, and after a space %v", err, errSpaced)
		}
		var scanned aesgcm.Envelope
		if errScan := scanned.Scan(string(wire)); (errScan == nil) != (err == nil) || !reflect.DeepEqual(scanned, got) {
			t.Fatalf("from a column: got %v, %v", scanned, errScan)
		}
		if err != nil {
			return
		}
		var fields map[string]json.RawMessage
		err = json.Unmarshal(wire, &fields)
		if fields["keyVersion"] == nil {
			fields["keyVersion"] = fields["key_version"]
		}
		err = errors.Join(err, json.Unmarshal(fields["keyVersion"], &want.KeyVersion), json.Unmarshal(fields["salt"], &want.Salt),
			json.Unmarshal(fields["iv"], &want.IV), json.Unmarshal(fields["data"], &want.Data), json.Unmarshal(must(json.Marshal(got)), &again))
		if err != nil || !reflect.DeepEqual([]aesgcm.Envelope{got, spaced, again}, []aesgcm.Envelope{want, want, want}) {
			t.Errorf("got %v, %v and %v, want %v: %v", got, spaced, again, want, err)
		}
	})
}

// splice returns b with a part of it replaced.
func splice(b []byte, at uint16, cut uint8, insert []byte) []byte {
	start := int(at) % (len(b) + 1)
	return slices.Concat(b[:start], insert, b[min(start+int(cut), len(b)):])
}

// An envelope opens if, and only if, nothing but its salt has changed.
func FuzzEnvelopeTampering(f *testing.F) {
	for field := range uint8(4) {
		f.Add([]byte("value"), field, uint16(3), uint8(1), []byte{1})
	}
	v := unlocked(keySets()[0])
	f.Fuzz(func(t *testing.T, plaintext []byte, field uint8, at uint16, cut uint8, insert []byte) {
		original := must(v.Encrypt(plaintext, 2))
		e := original
		if parts := []*[]byte{&e.Salt, &e.IV, &e.Data}; field%4 < 3 {
			*parts[field%4] = splice(*parts[field%4], at, cut, insert)
		} else {
			e.KeyVersion = uint32(at) << (cut % 32)
		}
		intact := e.KeyVersion == 2 && bytes.Equal(e.IV, original.IV) && bytes.Equal(e.Data, original.Data)
		if got, err := v.Decrypt(e); (err == nil) != intact || intact && !holds(got, plaintext) {
			t.Errorf("intact: %v; error: %v", intact, err)
		}
		if bytes.Equal(must(v.Encrypt(plaintext, 2)).IV, original.IV) {
			t.Error("an IV was used twice")
		}
	})
}

// Sealed data opens only unchanged and in its own scope.
func FuzzKeyringData(f *testing.F) {
	set, ring := vectors.Keyring(), keyring.New(nil)
	for version, master := range set.Masters {
		must(0, ring.Add(version, secret.Take(master)))
	}
	must(0, ring.Activate(7))
	for i := range set.Cases {
		f.Add(uint8(i), "", uint16(7), uint8(1), []byte{1})
	}
	f.Fuzz(func(t *testing.T, choice uint8, suffix string, at uint16, cut uint8, insert []byte) {
		c := set.Cases[int(choice)%len(set.Cases)]
		scope, sealed := keyring.Scope{Cell: c.Cell, Layer: c.Layer, Context: c.Context + suffix}, splice(c.Sealed, at, cut, insert)
		genuine := false
		for _, known := range set.Cases {
			genuine = genuine || bytes.Equal(sealed, known.Sealed) && scope == keyring.Scope{Cell: known.Cell, Layer: known.Layer, Context: known.Context}
		}
		if got, err := ring.Open(scope, sealed); (err == nil) != genuine || genuine && !holds(got, []byte(c.Plaintext)) {
			t.Errorf("genuine: %v; error: %v", genuine, err)
		}
		version, ok := keyring.VersionOf(sealed)
		if header := binary.BigEndian.AppendUint32([]byte("AKR1"), version); ok != bytes.HasPrefix(sealed, header) || !ok && len(sealed) >= 8 && string(sealed[:4]) == "AKR1" {
			t.Errorf("version %d, %v", version, ok)
		}
		if !holds(must(ring.Open(scope, must(ring.Seal(scope, insert)))), insert) {
			t.Error("a round trip changed the data")
		}
	})
}

// A backup is accepted if, and only if, no more than its line ends and the
// blanks around its lines have changed.
func FuzzBackup(f *testing.F) {
	f.Add(uint16(0), uint8(0), []byte("\r\n"))
	f.Add(uint16(900), uint8(255), []byte{})
	backup, phrases := vectors.Release1().Backup, credstore.Phrases(unlocked(keySets()[0]), unlocked(keySets()[3]))
	lines := func(b []byte) (kept []string) {
		for line := range strings.FieldsFuncSeq(string(b), func(r rune) bool { return r == '\r' || r == '\n' }) {
			if line = strings.Trim(line, " \t"); line != "" {
				kept = append(kept, line)
			}
		}
		return kept
	}
	f.Fuzz(func(t *testing.T, at uint16, cut uint8, insert []byte) {
		altered := splice(backup, at, cut, insert)
		intact := slices.Equal(lines(altered), lines(backup))
		if _, err := credstore.CheckBackup(t.Context(), bytes.NewReader(altered), phrases, nil); (err == nil) != intact {
			t.Errorf("intact: %v; error: %v", intact, err)
		}
	})
}

// ReadAll gives what io.ReadAll does, however the reader cuts it up.
func FuzzReadAll(f *testing.F) {
	f.Add([]byte("secret"), uint16(600), uint16(512), uint16(600))
	f.Fuzz(func(t *testing.T, random []byte, size, cut, limit uint16) {
		want := fit(random, int(size))
		cut = min(cut, size)
		got, err := secret.ReadAll(io.MultiReader(bytes.NewReader(want[:cut]), bytes.NewReader(want[cut:])), int(limit))
		if (err == nil) != (size <= limit) || err == nil && !holds(got, want) {
			t.Errorf("got %d bytes, %v", got.Len(), err)
		}
	})
}
