package valuecmd

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"testing"

	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/node"
)

// shrinking is a store in which base/URL is damaged, and which loses a name after List.
type shrinking struct {
	node.Values
	names   []string
	removed string
}

func (s *shrinking) GetAll(_ context.Context, _ string, match func(string) bool) (found credstore.Credentials, err error) {
	for _, name := range s.names {
		if match(name) && name == "base/URL" {
			return nil, &credstore.Failure{Name: name, Err: credstore.ErrAuthentication}
		}
		if match(name) {
			found = append(found, credstore.Credential{Name: name})
		}
	}
	return found, nil
}

func (s *shrinking) List(context.Context, string) ([]string, error) {
	listed := slices.Clone(s.names)
	s.names = slices.DeleteFunc(s.names, func(name string) bool { return name == s.removed })
	return listed, nil
}

func TestDamageIsSkippedOnlyWhileItIsOverridden(t *testing.T) {
	s := selection{layers: layers{prefixes: []string{"base/", "top/"}}}
	for removed, want := range map[string]error{"top/OTHER": nil, "top/URL": credstore.ErrAuthentication} {
		_, _, err := s.read(t.Context(), &shrinking{names: []string{"base/URL", "top/OTHER", "top/URL"}, removed: removed})
		if !errors.Is(err, want) {
			t.Errorf("with %s removed meanwhile: got %v, want %v", removed, err, want)
		}
	}
}

func TestTheTopLayerWinsWhereCaseDoesNotCount(t *testing.T) {
	s := selection{layers: layers{prefixes: []string{"base/", "top/"}}}
	got := s.overridden([]string{"base/log_level", "top/LOG_LEVEL"})
	if lost := slices.Equal(got, []string{"base/log_level"}); lost != (runtime.GOOS == "windows") {
		t.Errorf("overridden: %q", got)
	}
}
