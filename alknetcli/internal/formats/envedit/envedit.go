// Package envedit shows the values under a prefix as a .env file, and stores what
// a person changed in it.
package envedit

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/secret"
)

// values are by their full names.
type values map[string]secret.Bytes

func (v values) wipe() {
	for _, value := range v {
		value.Wipe()
	}
}

func (v values) list() (list credstore.Credentials) {
	for name, value := range v {
		list = append(list, credstore.Credential{Name: name, Value: value})
	}
	return list
}

// differences returns the names that other has not, has alone or has otherwise.
func (v values) differences(other values) []string {
	both := maps.Clone(v)
	maps.Copy(both, other)
	return slices.DeleteFunc(slices.Sorted(maps.Keys(both)), func(name string) bool {
		a, inA := v[name]
		b, inB := other[name]
		return inA && inB && a.Equal(b)
	})
}

// A reading is what was under the prefix at one moment.
type reading struct {
	editable values
	others   []string // the names whose values a .env file cannot hold
}

// Edit is one visit to the values under a prefix.
type Edit struct {
	store  *credstore.Store
	prefix string
	shown  reading // what the text began as
	latest reading // what the store must still hold
}

// Begin reads the values. Defer Wipe.
func Begin(ctx context.Context, store *credstore.Store, prefix string) (*Edit, error) {
	e := &Edit{store: store, prefix: norm.NFC.String(prefix)}
	first, err := e.read(ctx)
	if err != nil {
		return nil, err
	}
	e.shown, e.latest = first, first
	return e, nil
}

// Wipe wipes the values that were read.
func (e *Edit) Wipe() {
	e.shown.editable.wipe()
	e.latest.editable.wipe()
}

func (e *Edit) read(ctx context.Context) (reading, error) {
	all, err := e.store.GetAll(ctx, e.prefix, nil)
	if err != nil {
		return reading{}, err
	}
	r := reading{editable: values{}}
	for _, c := range all {
		if e.canHold(c) {
			r.editable[c.Name] = c.Value
			continue
		}
		r.others = append(r.others, c.Name)
		c.Value.Wipe()
	}
	return r, nil
}

// canHold tries the way there and back, so that no untouched line changes a value.
func (e *Edit) canHold(c credstore.Credential) bool {
	line, err := e.appendLine(make([]byte, 0, lineRoom(c.Name, c.Value)), c.Name, c.Value)
	defer clear(line)
	if err != nil {
		return false
	}
	back, err := e.parse(line, func(string) {})
	defer back.wipe()
	return err == nil && len(back.differences(values{c.Name: c.Value})) == 0
}

// lineRoom is enough for any escapes, so that append leaves no copies behind.
func lineRoom(name string, value secret.Bytes) int { return len(name) + 2*value.Len() + len("=''\n") }

func (e *Edit) appendLine(text []byte, name string, value secret.Bytes) ([]byte, error) {
	err := value.Expose(func(b []byte) (err error) {
		text, err = dotenv.AppendEnv(text, strings.TrimPrefix(name, e.prefix), b)
		return err
	})
	return text, err
}

// Text returns the file to be edited.
func (e *Edit) Text() (secret.Bytes, error) {
	text := fmt.Appendf(nil, "# The values under %q. To remove one, delete its line. Comments are not stored.\n", e.prefix)
	for _, name := range e.shown.others {
		text = fmt.Appendf(text, "# Left alone, since a .env file cannot hold it: %q\n", name)
	}
	room := 0
	for name, value := range e.shown.editable {
		room += lineRoom(name, value)
	}
	text = slices.Grow(text, room)
	for _, name := range slices.Sorted(maps.Keys(e.shown.editable)) {
		longer, err := e.appendLine(text, name, e.shown.editable[name])
		if err != nil {
			clear(text)
			return secret.Bytes{}, err
		}
		text = longer
	}
	return secret.Take(text), nil
}

func (e *Edit) parse(content []byte, warn func(string)) (values, error) {
	text, _, err := input.Decode(bytes.Clone(content))
	if err != nil {
		return nil, err
	}
	defer clear(text)
	variables, err := dotenv.Parse(text, warn)
	if err != nil {
		return nil, err
	}
	parsed := values{}
	for _, v := range variables {
		parsed[norm.NFC.String(e.prefix+v.Name)] = v.Value
	}
	return parsed, nil
}
