package credstore

import (
	"fmt"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore/internal/backend"
	"github.com/alknet/vault/secret"
)

// Credential is a name and its value.
type Credential struct {
	Name  string
	Value secret.Bytes
}

// Credentials is a list of credentials that can be wiped together.
type Credentials []Credential

// Wipe wipes every value.
func (cs Credentials) Wipe() {
	for _, c := range cs {
		c.Value.Wipe()
	}
}

// normalNames returns the names as a store holds them, in the same order. It refuses an
// invalid name, and a name that is given twice.
func (cs Credentials) normalNames() ([]string, error) {
	names := make([]string, len(cs))
	for i, c := range cs {
		name, err := NormalizeName(c.Name)
		if err != nil {
			return nil, fmt.Errorf("entry %d: %w", i+1, err)
		}
		names[i] = name
	}
	// Sorting the positions finds a repeated name with a sixth of the memory of a map.
	order := make([]int, len(names))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(names[a], names[b]) })
	for i := 1; i < len(order); i++ {
		if name := names[order[i]]; name == names[order[i-1]] {
			return nil, &Failure{name, fmt.Errorf("%w: it is given twice", ErrInvalidName)}
		}
	}
	return names, nil
}

func (cs Credentials) byName() (map[string]secret.Bytes, error) {
	names, err := cs.normalNames()
	if err != nil {
		return nil, err
	}
	values := make(map[string]secret.Bytes, len(cs))
	for i, name := range names {
		values[name] = cs[i].Value
	}
	return values, nil
}

// openedValues collects the values of current records, and a failure for each that does not open.
type openedValues struct {
	values   Credentials
	failures []*Failure
}

func (o *openedValues) add(k *keys, records []backend.Record) {
	for i := range records {
		value, err := k.open(backend.Current, &records[i])
		if err != nil {
			o.failures = append(o.failures, &Failure{records[i].Name, err})
		}
		o.values = append(o.values, Credential{records[i].Name, value})
	}
}
