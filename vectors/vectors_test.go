package vectors_test

import (
	"fmt"
	"testing"

	"github.com/alknet/vault/vectors"
)

func Example() {
	set := vectors.Keys()[0]
	fmt.Println(set.Fingerprint, set.Ethereum[0].Address)
	// Output: 5ae6565f65ff70a7 0x9858EfFD232B4033E47d90003D41EC34EcaEda94
}

// A loader that dropped a list would turn other modules' tests into empty loops.
func TestEverySetHasCases(t *testing.T) {
	keys := vectors.Keys()[0]
	for name, n := range map[string]int{
		"slip10": len(keys.SLIP10), "ethereum": len(keys.Ethereum), "passwords": len(keys.Passwords),
		"valid": len(vectors.Envelopes().Valid), "invalid": len(vectors.Envelopes().Invalid),
		"keyring": len(vectors.Keyring().Cases), "masters": len(vectors.Keyring().Masters),
		"typescript": len(vectors.Legacy().TypeScript), "rust": len(vectors.Legacy().Rust),
	} {
		if n == 0 {
			t.Errorf("%s is empty", name)
		}
	}
}
