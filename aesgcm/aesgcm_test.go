package aesgcm_test

import (
	"bytes"
	"crypto/rand"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/secret"
	"github.com/alknet/vault/vectors"
)

// keyOf returns the vectors' key for a version, or a key of zeros.
func keyOf(t *testing.T, version uint32) *aesgcm.Key {
	t.Helper()
	path := map[uint32]string{2: "m/74'/2'/0'/0'", 3: "m/74'/2'/0'/1'", 1<<31 + 1: "m/74'/2'/0'/2147483647'"}[version]
	material := make([]byte, aesgcm.KeySize)
	for _, v := range vectors.Keys()[0].SLIP10 {
		if v.Path == path {
			material = v.Private
		}
	}
	key, err := aesgcm.NewKey(secret.Take(material))
	if err != nil {
		t.Fatal(err)
	}
	return key
}

func TestVectors(t *testing.T) {
	for _, v := range vectors.Envelopes().Valid {
		var compact bytes.Buffer
		if err := json.Compact(&compact, v.Envelope); err != nil {
			t.Fatal(err)
		}
		for _, text := range [][]byte{v.Envelope, compact.Bytes()} {
			var e aesgcm.Envelope
			if err := json.Unmarshal(text, &e); err != nil {
				t.Fatalf("%s: %v", v.Note, err)
			}
			if got, err := keyOf(t, e.KeyVersion).Decrypt(e); err != nil || !got.Equal(secret.Take(v.Plaintext)) {
				t.Errorf("%s: wrong plaintext: %v", v.Note, err)
			}
			want := strings.Replace(compact.String(), "key_version", "keyVersion", 1)
			if got, err := json.Marshal(e); err != nil || string(got) != want {
				t.Errorf("%s: written as %s, %v", v.Note, got, err)
			}
		}
	}
	for _, v := range vectors.Envelopes().Invalid {
		var e aesgcm.Envelope
		if err := json.Unmarshal(v.Envelope, &e); errors.Is(err, aesgcm.ErrMalformed) {
			continue
		}
		if _, err := keyOf(t, e.KeyVersion).Decrypt(e); !errors.Is(err, aesgcm.ErrAuthentication) {
			t.Errorf("%s: got %v", v.Note, err)
		}
	}
}

func TestFields(t *testing.T) {
	const good = `{"keyVersion":2,"salt":"AAAA","iv":"AAAAAAAAAAAAAAAA","data":"/AAAAAAAAAAAAAAAAAAAAA=="}`
	for _, c := range []struct {
		old, new string
		valid    bool
	}{
		{`2,`, `2,"key_version":2,`, true},
		{`2,`, `2,"note":{"iv":1},`, true},
		{`"/`, `"\/`, true},
		{`2`, `0`, true}, {`2`, `4294967295`, true}, {`2`, `4294967296`, false},
		{`2,`, `2,"keyVersion":2,`, false},
		{`2,`, `2,"key_version":3,`, false},
		{`{"keyVersion":`, ``, false}, {`"}`, ``, false}, {good, `[]`, false},
		{`2,`, `2,"s\u0061lt":"AAAA",`, false},
		{`"}`, `","data":"AAAAAAAAAAAAAAAAAAAAAA=="}`, false},
		{`"keyVersion":2,`, ``, false},
		{`"salt":"AAAA",`, ``, false},
		{`"AAAA"`, `null`, false},
		{`"iv"`, `"IV"`, false},
		{`2`, `02`, false}, {`2`, `2.0`, false}, {`2`, `"2"`, false}, {`2`, `-2`, false},
		{`"AAAA"`, `"AA\nAA"`, false}, {`"AAAA"`, "\"AA\nAA\"", false}, {`A==`, `B==`, false}, {`==`, ``, false},
		{`}`, `}{}`, false}, {good, `null`, false}, {good, ``, false},
	} {
		text := strings.Replace(good, c.old, c.new, 1)
		if err := new(aesgcm.Envelope).UnmarshalJSON([]byte(text)); c.valid && err != nil || !c.valid && !errors.Is(err, aesgcm.ErrMalformed) {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

// A statistical test would pass a weak generator, and this does not.
func TestEveryBitOfSaltAndIVComesFromCryptoRand(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	key := keyOf(t, 2)
	var got []byte
	for size := range 100 {
		e, err := key.Encrypt(make([]byte, size), 2)
		if err != nil || len(e.Salt) != 32 || len(e.IV) != 12 {
			t.Fatalf("salt %x, iv %x, error %v", e.Salt, e.IV, err)
		}
		got = slices.Concat(got, e.Salt, e.IV)
	}

	cryptotest.SetGlobalRandom(t, 1)
	want := make([]byte, len(got))
	if _, err := rand.Read(want); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %.88x, want %.88x: %v", got, want, err)
	}
}

func TestEveryBitOfIVAndDataCounts(t *testing.T) {
	key := keyOf(t, 2)
	e, err := key.Encrypt([]byte("value"), 2)
	if err != nil {
		t.Fatal(err)
	}
	for _, field := range [][]byte{e.IV, e.Data} {
		for bit := range 8 * len(field) {
			field[bit/8] ^= 1 << (bit % 8)
			if _, err := key.Decrypt(e); !errors.Is(err, aesgcm.ErrAuthentication) {
				t.Errorf("bit %d of %d bytes: got %v", bit, len(field), err)
			}
			field[bit/8] ^= 1 << (bit % 8)
		}
	}
}

func TestLimitsAndWipe(t *testing.T) {
	key, large := keyOf(t, 2), make([]byte, 16<<20+1)
	if _, err := key.Encrypt(large, 2); !errors.Is(err, aesgcm.ErrTooLarge) {
		t.Errorf("past the limit: got %v", err)
	}
	e, err := key.Encrypt(large[1:], 2)
	if got, errOpen := key.Decrypt(e); err != nil || !got.Equal(secret.Take(large[1:])) {
		t.Errorf("at the limit: %v, %v", err, errOpen)
	}
	for _, sizes := range [][2]int{{0, 0}, {11, 16}, {13, 16}, {12, 15}, {12, 16<<20 + 17}} {
		bad := aesgcm.Envelope{IV: make([]byte, sizes[0]), Data: make([]byte, sizes[1])}
		_, errWrite := bad.MarshalJSON()
		if _, err := key.Decrypt(bad); !errors.Is(err, aesgcm.ErrMalformed) || !errors.Is(errWrite, aesgcm.ErrMalformed) {
			t.Errorf("iv and data of %d bytes: got %v and %v", sizes, err, errWrite)
		}
	}
	for _, n := range []int{0, 16, 24, 31, 33} {
		if _, err := aesgcm.NewKey(secret.Take(large[:n])); !errors.Is(err, aesgcm.ErrKeySize) {
			t.Errorf("key of %d bytes: got %v", n, err)
		}
	}
	key.Wipe()
	_, errSeal := key.Encrypt(nil, 2)
	if _, err := key.Decrypt(e); !errors.Is(err, secret.ErrWiped) || !errors.Is(errSeal, secret.ErrWiped) {
		t.Errorf("after Wipe: got %v and %v", errSeal, err)
	}
}

func TestEnvelopeInAColumn(t *testing.T) {
	const text = `{"keyVersion":2,"salt":"AAAA","iv":"AAAAAAAAAAAAAAAA","data":"/AAAAAAAAAAAAAAAAAAAAA=="}`
	// This is how a jsonb column gives it back.
	const reordered = `{"iv": "AAAAAAAAAAAAAAAA", "data": "/AAAAAAAAAAAAAAAAAAAAA==", "salt": "AAAA", "keyVersion": 2}`
	var e aesgcm.Envelope
	for _, src := range []driver.Value{text, []byte(text), reordered} {
		e = aesgcm.Envelope{}
		err := sql.Scanner(&e).Scan(src)
		if b, ok := src.([]byte); ok {
			clear(b) // a driver reuses its buffer
		}
		if got, errValue := driver.Valuer(e).Value(); err != nil || got != text {
			t.Errorf("from %T: got %v, %v, %v", src, got, err, errValue)
		}
	}
	for _, src := range []driver.Value{nil, "", "null", int64(2)} {
		if err := e.Scan(src); !errors.Is(err, aesgcm.ErrMalformed) || e.KeyVersion != 2 {
			t.Errorf("from %#v: got %v, %v", src, e, err)
		}
	}
	if got, err := new(aesgcm.Envelope).Value(); got != nil || !errors.Is(err, aesgcm.ErrMalformed) {
		t.Errorf("the zero value: got %v, %v", got, err)
	}
}

func TestOnlyAnObjectIsAnEnvelope(t *testing.T) {
	object, err := aesgcm.Envelope{KeyVersion: 2, Salt: make([]byte, 32), IV: make([]byte, 12), Data: make([]byte, 16)}.MarshalJSON()
	if err != nil {
		t.Fatal(err)
	}
	array := strings.NewReplacer("{", "[", "}", "]", ":", ",").Replace(string(object))
	if err := new(aesgcm.Envelope).UnmarshalJSON([]byte(array)); !errors.Is(err, aesgcm.ErrMalformed) {
		t.Errorf("%s: got %v", array, err)
	}
}

func TestAnEnvelopesJSONIsNeverGrown(t *testing.T) {
	for size := range 70 {
		e := aesgcm.Envelope{KeyVersion: 2, Salt: make([]byte, 32), IV: make([]byte, 12), Data: make([]byte, 16+size)}
		var text []byte
		var err error
		allocations := testing.AllocsPerRun(5, func() {
			text, _ = e.MarshalJSON()
			err = e.UnmarshalJSON(text)
		})
		if err != nil || allocations != 2 {
			t.Fatalf("%d bytes: %v allocations there and back, %v", size, allocations, err)
		}
	}
}

func TestNothingSharesMemoryWithAnEnvelope(t *testing.T) {
	key, plaintext := keyOf(t, 2), []byte("value")
	made, errMake := key.Encrypt(plaintext, 2)
	text, errWrite := made.MarshalJSON()
	var parsed aesgcm.Envelope
	if err := errors.Join(errMake, errWrite, parsed.UnmarshalJSON(text)); err != nil {
		t.Fatal(err)
	}
	for _, e := range []aesgcm.Envelope{made, parsed} {
		_, _ = append(e.Salt, "past the salt"[:8]...), append(e.IV, "past the iv"...)
		for range 2 {
			got, err := key.Decrypt(e)
			if err != nil || !got.Equal(secret.Take([]byte("value"))) || string(plaintext) != "value" {
				t.Errorf("the plaintext has changed: %v", err)
			}
			got.Wipe()
		}
	}
}
