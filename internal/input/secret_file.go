package input

import (
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/alknet/vault/secret"
)

// FromSecret reads the file of a phrase or key, as [From] does. The user may have given
// the secret itself in place of its path. So an error quotes the name only if it looks
// like a path, or if the file or its folder exists.
func FromSecret[T any](name string, read func(io.Reader) (T, error)) (T, error) {
	if strings.ContainsAny(name, `./\`) && !strings.Contains(name, " ") {
		return From(name, read)
	}
	return fromUnquoted(name, read)
}

// fromUnquoted reads a file as [From] does. Its error quotes the name only if the file or
// its folder exists.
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

// ReadPassword returns a file's text without its BOM and without one final line end.
//
// The user may have given the password itself in place of its path, and a password can
// look like any path. So an error quotes the name only if the file or its folder exists.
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
