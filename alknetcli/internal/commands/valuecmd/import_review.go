package valuecmd

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/credstore"
)

// sayGroups tells of flattened names that "run" would not pass on.
func sayGroups(prefix string, credentials credstore.Credentials) {
	var nested []string
	for _, c := range credentials {
		if strings.Contains(strings.TrimPrefix(c.Name, prefix), "/") {
			nested = append(nested, c.Name)
		}
	}
	if len(nested) == 0 {
		return
	}
	group, _ := path.Split(nested[0])
	output.Say(`"alknet run" leaves out the names in groups, here %d such as %q. To get at them, use "run --prefix %s", "run --file VAR=NAME" or "inject".`,
		len(nested), nested[0], group)
}

// warnOfOldElements tells of names that the store has under the file's arrays, and the
// file has not. A program that reads the array would take them for part of it.
func warnOfOldElements(ctx context.Context, store *credstore.Store, prefix string, arrays map[string]bool, credentials credstore.Credentials) error {
	if len(arrays) == 0 {
		return nil
	}
	stored, err := store.List(ctx, prefix)
	if err != nil {
		return err
	}
	imported := namesWith(credentials, nil)
	old := slices.DeleteFunc(stored, func(name string) bool {
		return has(imported, name) || !isUnder(arrays, strings.TrimPrefix(name, prefix))
	})
	if len(old) > 0 {
		output.Warn(fmt.Sprintf(`the store keeps elements that the file's arrays no longer have: %s; "alknet rm" removes them`, quoteSome(old)))
	}
	return nil
}

func isUnder(groups map[string]bool, name string) bool {
	for i, c := range name {
		if c == '/' && groups[name[:i]] {
			return true
		}
	}
	return false
}

func quoteSome(names []string) string {
	const most = 20
	var listed []string
	for _, name := range names[:min(len(names), most)] {
		listed = append(listed, strconv.Quote(name))
	}
	if len(names) > most {
		listed = append(listed, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(listed, ", ")
}
