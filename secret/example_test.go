package secret_test

import (
	"fmt"
	"log"

	"github.com/alknet/vault/secret"
)

func Example() {
	token := secret.Take([]byte("example-token"))
	fmt.Println(token)

	err := token.Expose(func(b []byte) error {
		_, err := fmt.Printf("%s\n", b)
		return err
	})
	if err != nil {
		log.Panic(err)
	}

	token.Wipe()
	_, err = token.ExposeCopy()
	fmt.Println(err)
	// Output:
	// [REDACTED]
	// example-token
	// secret was used after it was wiped
}
