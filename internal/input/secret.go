package input

import "github.com/alknet/vault/secret"

// ReadPassword returns a file's text without its BOM and one final line end.
func ReadPassword(name string) (secret.Bytes, error) {
	return ParseFile(name, Phrase, func(text []byte, _ Encoding) (secret.Bytes, error) {
		return secret.Copy(TrimLineEnd(text)), nil
	})
}
