package vectors_test

import (
	"testing"

	"github.com/alknet/vault/vectors"
)

// A loader that dropped a list would turn other modules' tests into empty loops.
func TestEverySetHasCases(t *testing.T) {
	keys := vectors.Keys()[0]
	for name, n := range map[string]int{
		"slip10": len(keys.SLIP10), "ethereum": len(keys.Ethereum), "passwords": len(keys.Passwords),
		"valid": len(vectors.Envelopes().Valid), "invalid": len(vectors.Envelopes().Invalid),
		"keyring": len(vectors.Keyring().Cases), "masters": len(vectors.Keyring().Masters),
		"paths of masters": len(vectors.Masters()), "transactions": len(vectors.Transactions()),
		"typescript": len(vectors.Legacy().TypeScript), "rust": len(vectors.Legacy().Rust),
	} {
		if n == 0 {
			t.Errorf("%s is empty", name)
		}
	}
}
