// Package importfile reads a file of credentials, in whichever format it has.
package importfile

import (
	"bytes"
	"io"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/alknetcli/internal/formats/flatjson"
	"github.com/alknet/vault/alknetcli/internal/formats/jsontext"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/agefile"
	"github.com/alknet/vault/internal/ciphertext"
	"github.com/alknet/vault/internal/input"
)

// Options say how a file is read.
type Options struct {
	// Decrypt opens an age file.
	Decrypt func(sealed []byte) ([]byte, error)
	// Warn is told of lines that were probably meant otherwise.
	Warn func(string)
	// Strict refuses a file that gives a warning.
	Strict bool
	// Expand replaces $NAME in a .env file. Flatten accepts nested JSON, and nulls.
	Expand, Flatten bool
	// Array, unless it is nil, is told the name of each array.
	Array func(name string)
}

// Read returns the credentials in a .env file or a JSON object, which may be
// inside an age file.
func Read(name string, o Options) (credstore.Credentials, error) {
	return input.From(name, func(r io.Reader) (credstore.Credentials, error) {
		text, err := o.readText(r)
		if err != nil {
			return nil, err
		}
		defer clear(text)
		warned := false
		credentials, err := o.parse(text, func(message string) {
			warned = true
			o.Warn(message)
		})
		if err == nil && warned && o.Strict {
			credentials.Wipe()
			return nil, input.Errorf("--strict refuses a file that gives a warning")
		}
		return credentials, err
	})
}

func (o Options) parse(text []byte, warn func(string)) (credstore.Credentials, error) {
	isJSON := flatjson.Detect(jsontext.SkipComments(text))
	switch {
	case isJSON && o.Expand:
		return nil, input.Errorf("--expand is for .env files, and this is JSON")
	case isJSON:
		jsontext.Tidy(text)
		return flatjson.Parse(text, o.shape(), warn, o.Array)
	}
	parse := dotenv.Parse
	if o.Expand {
		parse = dotenv.ParseExpanding
	}
	credentials, err := parse(text, warn)
	return credentials, explain(text, err)
}

func (o Options) shape() flatjson.Shape {
	if o.Flatten {
		return flatjson.Nested
	}
	return flatjson.Flat
}

func (o Options) readText(r io.Reader) ([]byte, error) {
	content, err := input.ReadTextOr(r, input.File, agefile.Mark, o.checkStart)
	if err != nil {
		return nil, err
	}
	sealed, text, err := agefile.Sort(content)
	if sealed == nil {
		return text, err
	}
	content, err = o.Decrypt(sealed)
	if err != nil {
		return nil, err
	}
	text, _, err = input.Decode(content)
	return text, err
}

func (o Options) checkStart(text []byte) error {
	if agefile.IsArmored(text) {
		return nil
	}
	// What comes after a comment, or after the "/" that may start one, decides.
	switch first := jsontext.SkipComments(text); {
	case len(bytes.TrimPrefix(first, []byte("/"))) == 0:
		return nil
	case flatjson.Detect(first):
		return flatjson.CheckStart(bytes.TrimSuffix(jsontext.Tidy(text), []byte("/")), o.shape())
	}
	return explain(text, dotenv.CheckStart(text))
}

// explain replaces the error about a text that was never a .env file.
func explain(text []byte, err error) error {
	if err == nil {
		return nil
	}
	if tool := ciphertext.Tool(text); tool != "" {
		return input.Errorf("line 1: the file is encrypted by %s; decrypt it first", tool)
	}
	if line := jsonLine(text); line > 0 {
		return input.Errorf("line %d: JSON starts here, so remove the title, Markdown fence or # comment above it", line)
	}
	return err
}

// jsonLine returns the line on which an object starts before any variable, or 0.
func jsonLine(text []byte) int {
	for number := 1; len(text) > 0; number++ {
		var line []byte
		line, text = input.CutLine(text)
		line = bytes.TrimSpace(line)
		isComment := bytes.IndexAny(line, "#/*") == 0
		switch {
		case bytes.HasPrefix(line, []byte("{")):
			return number
		case bytes.Contains(line, []byte("=")) && !isComment:
			return 0
		}
	}
	return 0
}
