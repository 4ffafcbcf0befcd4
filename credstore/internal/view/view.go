// Package view writes and reads the text inside a grant's view: a line of JSON,
// and then a line for each signature.
package view

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"fmt"

	"github.com/alknet/vault/secret"
)

// Format is the version of the text that this release writes, and the highest that it
// reads. It is stored in the field alknetGrant.
const Format = 1

const (
	// MaxContent is the size beyond which a write may not make the first line grow.
	MaxContent = 64 << 20
	// MaxText is the longest text that a reader accepts. It leaves room for the
	// signatures.
	MaxText = MaxContent + 1<<20
	// MaxFile is the largest encrypted file that a reader accepts. It leaves room for
	// age's header and for ASCII armor.
	MaxFile = 100 << 20
)

// signedPrefix is put before the first line when that is signed, so that a signature
// of a view cannot be taken for a signature of anything else.
const signedPrefix = "alknet grant v1\n"

// Header holds all the fields of the first line except the values.
type Header struct {
	Format     int      `json:"alknetGrant"`
	Store      string   `json:"store"`
	Grant      string   `json:"grant"`
	Change     int64    `json:"change"`
	Recipients []string `json:"recipients"`
}

// HeaderSize estimates how many bytes of the first line a header with these recipients
// takes. The estimate is never too low.
func HeaderSize(recipients []string) int {
	size := 256
	for _, recipient := range recipients {
		size += len(recipient) + len(`"",`)
	}
	return size
}

// Value is a name and its value. If the name's record is damaged in the store, Damaged
// is set and there is no value.
type Value struct {
	Name    string
	Value   secret.Bytes
	Damaged bool
}

// Size estimates how many bytes of the first line v takes. The estimate is never too
// low.
func (v Value) Size() int {
	name, _ := json.Marshal(v.Name)
	return len(name) + len(`:null,`) + base64.StdEncoding.EncodedLen(v.Value.Len())
}

// A Signer signs a message with an Ed25519 key.
type Signer func(message []byte) ([]byte, error)

// Encode builds and signs a view's text, passes it to use, and then clears it.
func Encode(h Header, values []Value, signers []Signer, use func(text []byte) error) error {
	head, err := json.Marshal(h)
	if err != nil {
		return err
	}
	// Allocate enough for the whole text. If append had to grow the buffer, it would
	// leave a copy of the values that is never cleared.
	size := len(signedPrefix) + len(head) + len(`,"values":{}}`) + len(signers)*2*ed25519.SignatureSize + 1
	for _, v := range values {
		size += v.Size()
	}
	text := make([]byte, 0, size)
	defer clear(text[:size])
	text = fmt.Appendf(text, `%s%s,"values":{`, signedPrefix, head[:len(head)-1])
	for i, v := range values {
		if i > 0 {
			text = append(text, ',')
		}
		if text, err = v.appendTo(text); err != nil {
			return err
		}
	}
	text = append(text, "}}"...)
	message := text
	text = append(text, '\n')
	for _, sign := range signers {
		signature, err := sign(message)
		if err != nil {
			return err
		}
		text = append(base64.StdEncoding.AppendEncode(text, signature), '\n')
	}
	return use(text[len(signedPrefix):])
}

func (v Value) appendTo(text []byte) ([]byte, error) {
	name, err := json.Marshal(v.Name)
	if err != nil {
		return text, err
	}
	text = append(append(text, name...), ':')
	if v.Damaged {
		return append(text, "null"...), nil
	}
	err = v.Value.Expose(func(b []byte) error {
		text = append(base64.StdEncoding.AppendEncode(append(text, '"'), b), '"')
		return nil
	})
	return text, err
}
