package valuecmd

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/alknet/vault/alknetcli/internal/suggest"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// hintTime bounds the search, since scripts ask large stores whether a name exists.
const hintTime = 500 * time.Millisecond

// withNearName adds a suggestion to the error for a name that does not exist.
func withNearName(ctx context.Context, values node.Values, err error) error {
	failure, ok := errors.AsType[*credstore.Failure](err)
	if !ok || !errors.Is(err, credstore.ErrNotFound) {
		return err
	}
	if canBeRevived(ctx, values, failure.Name) {
		return fmt.Errorf(`%w; it was removed, and "alknet revert" brings it back`, err)
	}
	return withHint(err, suggest.Nearest(failure.Name, quickList(ctx, values), "/"))
}

// withNearSource is for the source of a copy, which may be a name or a prefix.
func withNearSource(ctx context.Context, values node.Values, source string, err error) error {
	if !errors.Is(err, credstore.ErrNotFound) {
		return err
	}
	if strings.HasSuffix(source, "/") {
		return withNearGroup(ctx, values, source, err)
	}
	if names, _ := values.List(ctx, source+"/"); len(names) > 0 {
		return fmt.Errorf(`%w; for the names under it, end both prefixes in "/"`, err)
	}
	return withNearName(ctx, values, err)
}

func canBeRevived(ctx context.Context, values node.Values, name string) bool {
	store, isOwner := values.(*credstore.Store)
	if !isOwner {
		return false
	}
	_, err := store.History(ctx, name)
	return err == nil
}

// withNearGroup adds a suggestion to the error for a prefix that selects nothing.
func withNearGroup(ctx context.Context, values node.Values, prefix string, err error) error {
	var groups []string
	for _, name := range quickList(ctx, values) {
		if end := strings.LastIndexByte(name, '/'); end >= 0 {
			groups = append(groups, name[:end+1])
		}
	}
	return withHint(err, suggest.Nearest(strings.TrimSuffix(prefix, "/")+"/", slices.Compact(groups), "/"))
}

func quickList(ctx context.Context, values node.Values) []string {
	ctx, cancel := context.WithTimeout(ctx, hintTime)
	defer cancel()
	names, _ := values.List(ctx, "") // a failure only costs the hint
	return names
}

// keepsValues is for advice, so a failure counts as no.
func keepsValues(ctx context.Context, store *credstore.Store) bool {
	state, err := store.State(ctx)
	return err == nil && state.Keep > 0
}

func withHint(err error, near string) error {
	if near == "" {
		return err
	}
	return fmt.Errorf("%w; did you mean %q?", err, near)
}
