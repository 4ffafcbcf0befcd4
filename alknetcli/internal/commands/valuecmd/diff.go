package valuecmd

import (
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

type diffJSON struct {
	Removed []string `json:"removed"`
	Added   []string `json:"added"`
	Changed []string `json:"changed"`
}

func (a family) diffCommand() *cobra.Command {
	var exitCode bool
	cmd := command.Spec{
		Use: "diff A B", Short: "Compare the values under two prefixes, and print only names",
		Long:    `"- NAME" is only under A, "+ NAME" is only under B, and "~ NAME" differs. A prefix` + "\nthat has no names is an error.",
		Example: "alknet diff shop/dev/ shop/prod/\nalknet diff shop/dev/ shop/prod/ --exit-code --json",
		Args:    command.Count(2, 2),
		Run: func(ctx context.Context, args []string) error {
			differ, err := a.diff(ctx, norm.NFC.String(app.Name(args[0])), norm.NFC.String(app.Name(args[1])))
			if err == nil && differ && exitCode {
				return command.ErrReported
			}
			return err
		},
	}.Command()
	cmd.Flags().BoolVar(&exitCode, "exit-code", false, "end with status 1 if there is a difference")
	cmd.ValidArgsFunction = a.CompleteGroups(2)
	return a.WithJSON(cmd)
}

func (a family) diff(ctx context.Context, from, to string) (differ bool, err error) {
	if from == "" || to == "" { // probably an unset shell variable
		return false, command.Usagef("a prefix is empty")
	}
	if strings.HasSuffix(from, "/") != strings.HasSuffix(to, "/") {
		output.Warn(`only one of the prefixes ends in "/"`)
	}
	values, err := a.Values(ctx)
	if err != nil {
		return false, err
	}
	both, err := values.GetAll(ctx, commonGroup([]string{from, to}), func(name string) bool {
		return strings.HasPrefix(name, from) || strings.HasPrefix(name, to)
	})
	if err != nil {
		return false, err
	}
	defer both.Wipe()
	var sides [2]credstore.Credentials
	for i, prefix := range []string{from, to} {
		sides[i] = under(both, prefix)
		if len(sides[i]) == 0 {
			return false, withNearGroup(ctx, values, prefix, fmt.Errorf("%w under the prefix %q", credstore.ErrNotFound, prefix))
		}
	}
	result, lines := compare(sides[0], sides[1])
	return len(lines) > 0, a.Report(result, lines...)
}

// under returns the credentials that have a prefix, without it.
func under(all credstore.Credentials, prefix string) (found credstore.Credentials) {
	for _, c := range all {
		if rest, ok := strings.CutPrefix(c.Name, prefix); ok {
			found = append(found, credstore.Credential{Name: rest, Value: c.Value})
		}
	}
	return found
}

// compare takes two sorted lists, and gives its lines in the same order.
func compare(a, b credstore.Credentials) (result diffJSON, lines []string) {
	result = diffJSON{[]string{}, []string{}, []string{}}
	onTerminal := terminal.Is(os.Stdout)
	note := func(list *[]string, mark, name string) {
		*list = append(*list, name)
		lines = append(lines, mark+" "+terminal.Name(name, onTerminal))
	}
	for len(a)+len(b) > 0 {
		switch {
		case len(b) == 0 || len(a) > 0 && a[0].Name < b[0].Name:
			note(&result.Removed, "-", a[0].Name)
			a = a[1:]
		case len(a) == 0 || b[0].Name < a[0].Name:
			note(&result.Added, "+", b[0].Name)
			b = b[1:]
		default:
			if !a[0].Value.Equal(b[0].Value) {
				note(&result.Changed, "~", a[0].Name)
			}
			a, b = a[1:], b[1:]
		}
	}
	return result, lines
}
