package valuecmd

import (
	"crypto/rand"
	"fmt"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

const (
	defaultLength = 43 // the first with 256 bits
	weakLength    = 16
)

// generateValue returns random characters of base64url.
func generateValue(length int) (secret.Bytes, error) {
	// Its 64 characters divide 256, so that each is as likely as the next.
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
	if length < 1 || length > input.Value.Bytes {
		return secret.Bytes{}, command.Usagef("--length must be from 1 to %d", input.Value.Bytes)
	}
	if length < weakLength {
		output.Warn(fmt.Sprintf("a value of %s has only %d bits, and may be guessed", output.Plural(length, "character"), 6*length))
	}
	return secret.Make(length, func(value []byte) error {
		_, err := rand.Read(value)
		for i, random := range value {
			value[i] = alphabet[int(random)%len(alphabet)]
		}
		return err
	})
}
