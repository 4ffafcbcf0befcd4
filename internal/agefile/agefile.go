// Package agefile recognises a file that age has encrypted, whether it is binary or
// armored.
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

// Sort finds out whether content is an age file. If it is, Sort returns it as sealed, in
// age's binary form. If not, it returns it as text, in UTF-8. The caller must not use
// content afterwards, since it is either reused for the result or cleared.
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

// unarmor decodes an armored age file. Unlike age's own reader, it allows white space
// anywhere, since editors and shells add some.
func unarmor(text []byte) ([]byte, error) {
	text = bytes.TrimPrefix(bytes.TrimSpace(text), []byte(armor.Header))
	if !bytes.HasSuffix(text, []byte(armor.Footer)) {
		return nil, errors.New("it does not end in its END line")
	}
	lines := bytes.Fields(bytes.TrimSuffix(text, []byte(armor.Footer)))
	return base64.StdEncoding.Strict().AppendDecode(nil, bytes.Join(lines, nil))
}
