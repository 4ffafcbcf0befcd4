package valuecmd

import (
	"slices"
	"strings"

	"github.com/alknet/vault/alknetcli/internal/programs/launch"
)

// layers turn names into variables. Where two give the same one, the later wins.
type layers struct {
	prefixes []string
	// nested is for a file and not an environment. It also takes the names that have a
	// "/" after the prefix.
	nested bool
}

// cut returns the variable that name gives under prefix, if any.
func (l layers) cut(name, prefix string) (variable string, ok bool) {
	variable, ok = strings.CutPrefix(name, prefix)
	direct := variable != "" && !strings.Contains(variable, "/")
	return variable, ok && (direct || l.nested)
}

// place returns a name's layer and variable. The longest prefix claims the name,
// so with app/ and app/prod/, app/prod/URL is URL and not also prod/URL.
func (l layers) place(name string) (layer int, variable string, found bool) {
	for i, prefix := range l.prefixes {
		rest, ok := l.cut(name, prefix)
		if ok && (!found || len(rest) <= len(variable)) {
			layer, variable, found = i, rest, true
		}
	}
	return layer, variable, found
}

// key is the same for two variables of which only one can be given.
func (l layers) key(variable string) string {
	if l.nested {
		return variable
	}
	return launch.VariableKey(variable)
}

// topLayers returns the highest layer that gives each variable, unless that is the first.
func (l layers) topLayers(names []string) map[string]int {
	top := map[string]int{}
	for _, name := range names {
		layer, variable, _ := l.place(name)
		if layer > top[l.key(variable)] {
			top[l.key(variable)] = layer
		}
	}
	return top
}

// firstEmpty returns a prefix, other than "", that selects none of the names.
func (l layers) firstEmpty(names []string) string {
	for _, prefix := range l.prefixes {
		selects := slices.ContainsFunc(names, func(name string) bool {
			_, ok := l.cut(name, prefix)
			return ok
		})
		if prefix != "" && !selects {
			return prefix
		}
	}
	return ""
}
