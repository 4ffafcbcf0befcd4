package grant

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/internal/view"
	"github.com/alknet/vault/secret"
)

// View holds a grant's values as they were at one change of the store. Its methods
// work like those of credstore.Store that have the same names, and return copies of
// the values. Call [View.Wipe] when you no longer need it.
type View struct {
	change int64
	values []view.Value // sorted by name
}

// Change returns the number of the store's change at which the view was made. A
// program that remembers the highest number it has seen can notice if someone puts
// back an older view.
func (v *View) Change() int64 { return v.change }

// Wipe wipes the values that the view holds. It does not wipe the copies that its
// methods have returned.
func (v *View) Wipe() {
	for _, value := range v.values {
		value.Value.Wipe()
	}
}

// Get returns the value of a name.
func (v *View) Get(name string) (secret.Bytes, error) {
	name, err := credstore.NormalizeName(name)
	if err != nil {
		return secret.Bytes{}, err
	}
	i, found := slices.BinarySearchFunc(v.values, name, func(v view.Value, name string) int { return strings.Compare(v.Name, name) })
	if !found {
		return secret.Bytes{}, &credstore.Failure{Name: name, Err: credstore.ErrNotFound}
	}
	return copyOf(v.values[i])
}

func copyOf(v view.Value) (secret.Bytes, error) {
	if v.Damaged {
		err := fmt.Errorf("the record %w: it is damaged in the store, where its owner can set it again", credstore.ErrAuthentication)
		return secret.Bytes{}, &credstore.Failure{Name: v.Name, Err: err}
	}
	return v.Value.Clone()
}

// GetAll returns the credentials whose names start with prefix, sorted by name. If
// match is not nil, it returns only those for whose names match reports true. If one
// of them is damaged, it returns an error and no credentials.
func (v *View) GetAll(prefix string, match func(name string) bool) (found credstore.Credentials, err error) {
	prefix = norm.NFC.String(prefix)
	for _, each := range v.values {
		if !strings.HasPrefix(each.Name, prefix) || match != nil && !match(each.Name) {
			continue
		}
		value, err := copyOf(each)
		if err != nil {
			found.Wipe()
			return nil, err
		}
		found = append(found, credstore.Credential{Name: each.Name, Value: value})
	}
	return found, nil
}

// List returns the names that start with prefix, in byte order.
func (v *View) List(prefix string) (names []string) {
	prefix = norm.NFC.String(prefix)
	for _, each := range v.values {
		if strings.HasPrefix(each.Name, prefix) {
			names = append(names, each.Name)
		}
	}
	return names
}
