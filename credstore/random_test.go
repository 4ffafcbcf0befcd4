package credstore_test

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"slices"
	"testing"
	"testing/cryptotest"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/credstore/internal/backend"
)

func TestEveryRandomBitOfAStoreComesFromCryptoRand(t *testing.T) {
	cryptotest.SetGlobalRandom(t, 1)
	stream := make([]byte, 4096)
	must(rand.Read(stream))
	// use takes bytes out of the stream, so that none can serve twice.
	use := func(what string, b []byte, size int) {
		before, after, found := bytes.Cut(stream, b)
		if !found || len(b) != size {
			t.Errorf("the %s is %x", what, b)
		}
		stream = slices.Concat(before, after)
	}

	cryptotest.SetGlobalRandom(t, 1)
	p := sqlitePlace(t)
	s := p.create(values{"A": "same", "B": "same"})
	p.ok(s.ActivateVersion(p.ctx, 3))
	must(s.Sweep(p.ctx, nil))

	use("ID", must(hex.DecodeString(must(s.State(p.ctx)).ID)), 16)
	for _, name := range []string{"A", "B"} {
		var e aesgcm.Envelope
		p.ok(json.Unmarshal(p.record(name).Envelope, &e))
		use("salt", e.Salt, 32)
		use("IV", e.IV, 12)
	}
	p.tamper(func(w backend.Writer) error {
		rows := must(w.Entries([]int64{1, 2, 3, 4}))
		for i := range 4 {
			var entry struct{ Nonce []byte }
			p.ok(json.Unmarshal(rows[i].Body, &entry))
			use("log's nonce", entry.Nonce, 9)
		}
		return nil
	})
}
