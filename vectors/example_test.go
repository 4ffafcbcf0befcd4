package vectors_test

import (
	"fmt"

	"github.com/alknet/vault/vectors"
)

func Example() {
	set := vectors.Keys()[0]
	fmt.Println(set.Fingerprint, set.Ethereum[0].Address)
	// Output: 5ae6565f65ff70a7 0x9858EfFD232B4033E47d90003D41EC34EcaEda94
}
