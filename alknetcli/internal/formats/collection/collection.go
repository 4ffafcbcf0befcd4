// Package collection gathers a file's credentials, and finds them by name.
package collection

import (
	"hash/maphash"

	"github.com/alknet/vault/credstore"
)

// Collection is credentials with distinct names, in the order that they were added.
//
// Its index has only positions. For a million names that takes 8 MiB, and a map 50.
type Collection struct {
	list  credstore.Credentials
	seed  maphash.Seed
	index []int32 // open addressing; a slot has a position plus 1, or 0
}

// New returns an empty collection with room for so many credentials.
func New(room int) *Collection {
	return &Collection{list: make(credstore.Credentials, 0, room), seed: maphash.MakeSeed(), index: make([]int32, 16)}
}

// List returns the credentials themselves.
func (c *Collection) List() credstore.Credentials { return c.list }

// Find returns the credential of a name, or nil. It is valid until the next Add.
func (c *Collection) Find(name string) *credstore.Credential {
	position := *c.slot(name)
	if position == 0 {
		return nil
	}
	return &c.list[position-1]
}

// Add takes a credential whose name is new.
func (c *Collection) Add(credential credstore.Credential) {
	if 2*len(c.list) == len(c.index) {
		c.index = make([]int32, 2*len(c.index))
		for i := range c.list {
			*c.slot(c.list[i].Name) = int32(i + 1)
		}
	}
	c.list = append(c.list, credential)
	*c.slot(credential.Name) = int32(len(c.list))
}

// slot returns the name's slot, or else the empty one that it would take.
func (c *Collection) slot(name string) *int32 {
	for i := maphash.String(c.seed, name); ; i++ {
		slot := &c.index[i%uint64(len(c.index))]
		if *slot == 0 || c.list[*slot-1].Name == name {
			return slot
		}
	}
}
