package bench_test

import (
	"encoding/json"
	"testing"

	"github.com/alknet/vault/aesgcm"
)

// plainEnvelope has the same JSON form, and leaves the work to encoding/json.
type plainEnvelope struct {
	KeyVersion uint32 `json:"keyVersion"`
	Salt       []byte `json:"salt"`
	IV         []byte `json:"iv"`
	Data       []byte `json:"data"`
}

func BenchmarkWriteEnvelope(b *testing.B) {
	envelope := must(unlocked().Encrypt(make([]byte, 64), 2))
	measure(b, "alknet", func() { must(envelope.MarshalJSON()) })
	measure(b, "encoding-json", func() { must(json.Marshal(plainEnvelope(envelope))) })
}

func BenchmarkReadEnvelope(b *testing.B) {
	envelope := must(unlocked().Encrypt(make([]byte, 64), 2))
	written, indented := must(json.Marshal(envelope)), must(json.MarshalIndent(envelope, "", "  "))
	measure(b, "alknet/text=as-written", func() { must(0, new(aesgcm.Envelope).UnmarshalJSON(written)) })
	measure(b, "alknet/text=indented", func() { must(0, new(aesgcm.Envelope).UnmarshalJSON(indented)) })
	measure(b, "encoding-json", func() { must(0, json.Unmarshal(written, new(plainEnvelope))) })
}
