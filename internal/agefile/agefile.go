// Package agefile tells an age file, binary or armored, from text.
package agefile

import (
	"bytes"
	"encoding/base64"
	"errors"

	"filippo.io/age/armor"

	"github.com/alknet/vault/internal/input"
)

// Mark is how a binary age file starts.
const Mark = "age-encryption.org/"

// IsArmored reports whether text starts as an armored age file does.
func IsArmored(text []byte) bool { return bytes.HasPrefix(bytes.TrimSpace(text), []byte(armor.Header)) }

// Sort returns a file's content as a binary age file if it is one, in any form and
// encoding, and otherwise as decoded text. The result takes the place of content.
func Sort(content []byte) (sealed, text []byte, err error) {
	if bytes.HasPrefix(content, []byte(Mark)) {
		return content, nil, nil
	}
	text, _, err = input.Decode(content)
	if err != nil || !IsArmored(text) {
		return nil, text, err
	}
	sealed, err = unarmor(text)
	if err != nil {
		return nil, nil, input.Errorf("the file is encrypted by age, and is damaged: %w", err)
	}
	return sealed, nil, nil
}

// unarmor lets white space be anywhere, unlike age's own reader.
func unarmor(text []byte) ([]byte, error) {
	text = bytes.TrimPrefix(bytes.TrimSpace(text), []byte(armor.Header))
	if !bytes.HasSuffix(text, []byte(armor.Footer)) {
		return nil, errors.New("it does not end in its END line")
	}
	lines := bytes.Fields(bytes.TrimSuffix(text, []byte(armor.Footer)))
	return base64.StdEncoding.Strict().AppendDecode(nil, bytes.Join(lines, nil))
}
