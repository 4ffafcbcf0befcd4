package input

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/alknet/vault/secret"
)

// FromSecret is [From] for the file of a phrase or key. Its error quotes only a name
// that looks like a path.
func FromSecret[T any](name string, read func(io.Reader) (T, error)) (T, error) {
	if strings.ContainsAny(name, `./\`) && !strings.Contains(name, " ") {
		return From(name, read)
	}
	return fromUnquoted(name, read)
}

// fromUnquoted quotes the name only if that, or its folder, exists.
func fromUnquoted[T any](name string, read func(io.Reader) (T, error)) (T, error) {
	result, err := From(name, read)
	if err != nil && !IsStdin(name) && !isKnownPlace(name) {
		err = Error{withheld(err)}
	}
	return result, err
}

func isKnownPlace(name string) bool {
	if folder := filepath.Dir(name); strings.Trim(folder, `./\`) != "" {
		name = folder
	}
	_, err := os.Lstat(name)
	return err == nil
}

// ReadPassword returns a file's text without its BOM and one final line end. A password
// that was given in its file's place can look like any path, and so few are quoted.
func ReadPassword(name string) (secret.Bytes, error) {
	return fromUnquoted(name, func(r io.Reader) (secret.Bytes, error) {
		text, _, err := ReadText(r, Phrase)
		if err != nil {
			return secret.Bytes{}, err
		}
		defer clear(text)
		return secret.Copy(TrimLineEnd(text)), nil
	})
}
