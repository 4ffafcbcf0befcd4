package bench_test

import (
	"errors"
	"testing"

	"github.com/alknet/vault/keyring"
	"github.com/alknet/vault/secret"
)

func BenchmarkKeyring(b *testing.B) {
	ring, scope, plaintext := keyring.New(nil), keyring.Scope{Cell: "eu-1", Layer: "tokens", Context: "row 7"}, make([]byte, 64)
	activate := func(version uint32) {
		must(0, errors.Join(ring.Add(version, secret.Take(set.SLIP10[version].Private)), ring.Activate(version)))
	}
	activate(1)
	sealed := must(ring.Seal(scope, plaintext))
	activate(2)

	measure(b, "alknet/op=seal", func() { must(ring.Seal(scope, plaintext)) })
	measure(b, "alknet/op=open", func() { must(ring.Open(scope, sealed)).Wipe() })
	measure(b, "alknet/op=reseal", func() {
		resealed, _, err := ring.Reseal(scope, sealed)
		must(resealed, err)
	})
}
