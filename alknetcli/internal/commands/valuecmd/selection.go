package valuecmd

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

// A selection is all that one command reads. It is read in one call, so that a
// write meanwhile cannot pair a new certificate with an old key.
type selection struct {
	layers layers
	// names are wanted by their full names, and so are no variables.
	names []string
	// taken are the keys of the variables that the command sets in another way.
	taken []string
}

// selected is the values of a selection. Wipe it when done.
type selected struct {
	variables credstore.Credentials   // sorted, and without their prefixes
	byName    map[string]secret.Bytes // those of the selection's names
}

func (s selected) wipe() {
	s.variables.Wipe()
	for _, value := range s.byName {
		value.Wipe()
	}
}

func (a family) load(ctx context.Context, s selection) (selected, error) {
	values, err := a.Values(ctx)
	if err != nil {
		return selected{}, err
	}
	s.names = slices.Sorted(slices.Values(s.names))
	found, skipped, err := s.read(ctx, values)
	if err != nil {
		return selected{}, err
	}
	present := namesWith(found, skipped)
	if err := s.requireAll(ctx, values, present); err != nil {
		found.Wipe()
		return selected{}, err
	}
	return s.sort(found, s.overridden(present)), nil
}

// sort turns found into the result in place, since it may be a whole store.
func (s selection) sort(found credstore.Credentials, overridden []string) selected {
	result := selected{variables: found[:0], byName: map[string]secret.Bytes{}}
	for _, c := range found {
		switch {
		case has(s.names, c.Name):
			result.byName[c.Name] = c.Value
		case has(overridden, c.Name):
			c.Value.Wipe()
		default:
			_, c.Name, _ = s.layers.place(c.Name)
			result.variables = append(result.variables, c)
		}
	}
	slices.SortFunc(result.variables, func(a, b credstore.Credential) int { return strings.Compare(a.Name, b.Name) })
	return result
}

func (s selection) matches(name string) bool {
	_, _, inLayer := s.layers.place(name)
	return inLayer || has(s.names, name)
}

// read returns the matching values. Which of them are overridden shows only once
// all names are known, so if one does not open, it reads again and skips those.
func (s selection) read(ctx context.Context, values node.Values) (found credstore.Credentials, skipped []string, err error) {
	prefix := commonGroup(slices.Concat(s.layers.prefixes, s.names))
	found, failure := values.GetAll(ctx, prefix, s.matches)
	if !errors.As(failure, new(*credstore.Failure)) {
		return found, nil, failure
	}
	names, err := values.List(ctx, prefix)
	skipped = s.overridden(names)
	if err != nil || len(skipped) == 0 {
		return nil, nil, failure
	}
	found, err = values.GetAll(ctx, prefix, func(name string) bool { return s.matches(name) && !has(skipped, name) })
	if err != nil {
		return nil, nil, err
	}
	// What overrode a skipped name may have been removed since the list was made.
	still := s.overridden(namesWith(found, skipped))
	if slices.ContainsFunc(skipped, func(name string) bool { return !has(still, name) }) {
		found.Wipe()
		return nil, nil, failure
	}
	return found, skipped, nil
}

// overridden returns those names that are in a layer and yet not needed.
func (s selection) overridden(names []string) (unused []string) {
	top := s.layers.topLayers(names)
	for _, name := range names {
		layer, variable, inLayer := s.layers.place(name)
		if !inLayer || has(s.names, name) {
			continue
		}
		if key := s.layers.key(variable); slices.Contains(s.taken, key) || layer < top[key] {
			unused = append(unused, name)
		}
	}
	return unused
}

// requireAll fails for a missing name, and for a prefix that selects nothing,
// because that is probably mistyped.
func (s selection) requireAll(ctx context.Context, values node.Values, present []string) error {
	if prefix := s.layers.firstEmpty(present); prefix != "" {
		err := fmt.Errorf(`%w directly under the prefix %q (a prefix is plain text, so a group's ends in "/")`, credstore.ErrNotFound, prefix)
		return withNearGroup(ctx, values, prefix, err)
	}
	missing := slices.DeleteFunc(slices.Compact(slices.Clone(s.names)), func(name string) bool { return has(present, name) })
	if len(missing) == 0 {
		return nil
	}
	failures := make([]error, len(missing))
	for i, name := range missing {
		failures[i] = &credstore.Failure{Name: name, Err: credstore.ErrNotFound}
	}
	failures[0] = withNearName(ctx, values, failures[0])
	return errors.Join(failures...)
}

func has(sorted []string, name string) bool {
	_, found := slices.BinarySearch(sorted, name)
	return found
}

// namesWith returns the credentials' names and the others, sorted.
func namesWith(credentials credstore.Credentials, others []string) []string {
	names := append(make([]string, 0, len(credentials)+len(others)), others...)
	for _, c := range credentials {
		names = append(names, c.Name)
	}
	slices.Sort(names)
	return names
}

// commonGroup returns a start of all texts, which spares a large store from listing
// every name. It cuts only after a "/", and so never inside a character.
func commonGroup(texts []string) string {
	if len(texts) == 0 {
		return ""
	}
	group := texts[0]
	for _, text := range texts {
		for !strings.HasPrefix(text, group) {
			group, _ = path.Split(strings.TrimSuffix(group, "/"))
		}
	}
	return group
}
