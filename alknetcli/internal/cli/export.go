package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/text/unicode/norm"

	"github.com/alknet/vault/alknetcli/internal/dotenv"
	"github.com/alknet/vault/alknetcli/internal/flatjson"
	"github.com/alknet/vault/credstore"
)

// An exportFormat is how credentials are written, and the text around them.
type exportFormat struct {
	appendOne             func(out []byte, name string, value []byte) ([]byte, error)
	start, between, after string
}

var exportFormats = map[string]exportFormat{
	"env":   {appendOne: dotenv.AppendEnv},
	"shell": {appendOne: dotenv.AppendShell},
	"json":  {flatjson.AppendMember, "{", ",", "\n}\n"},
}

func (a *app) exportCommand() *cobra.Command {
	var prefix, formatName string
	cmd := spec{
		use: "export", short: "Print values in plain text",
		long: `
Names lose the prefix. The formats env and json import back unchanged, and shell
is safe to eval. If the format cannot hold one name or value, nothing is printed.`,
		example: "alknet export --prefix app/ --format env\n" + `eval "$(alknet export --prefix app/ --format shell)"`,
		run: func(ctx context.Context, _ []string) error {
			if a.json {
				formatName = "json"
			}
			format, ok := exportFormats[formatName]
			if !ok {
				return usagef("unknown format %q: use env, shell or json", formatName)
			}
			credentials, err := a.loadPrefix(ctx, prefix, func(string) bool { return true })
			if err != nil {
				return err
			}
			defer credentials.Wipe()
			return a.export(credentials, format)
		},
	}.command()
	a.addPrefix(cmd, &prefix, "export only the names that start with `PREFIX`")
	cmd.Flags().StringVar(&formatName, "format", "env", "`FORMAT`: env, shell or json")
	completeFlag(cmd, "format", "env", "shell", "json")
	a.withJSON(cmd).MarkFlagsMutuallyExclusive("format", "json")
	return a.withOut(cmd)
}

// loadPrefix returns the credentials under prefix, without it, that match then.
// A prefix that selects nothing is an error, because it is probably mistyped.
func (a *app) loadPrefix(ctx context.Context, prefix string, match func(rest string) bool) (credstore.Credentials, error) {
	store, err := a.openStore(ctx)
	if err != nil {
		return nil, err
	}
	prefix = norm.NFC.String(prefix)
	credentials, err := store.GetAll(ctx, prefix, func(name string) bool { return match(strings.TrimPrefix(name, prefix)) })
	if err == nil && len(credentials) == 0 && prefix != "" {
		return nil, fmt.Errorf(`%w directly under the prefix %q (a prefix is plain text, so a group's ends in "/")`, credstore.ErrNotFound, prefix)
	}
	for i := range credentials {
		credentials[i].Name = strings.TrimPrefix(credentials[i].Name, prefix)
	}
	return credentials, err
}

func (a *app) export(credentials credstore.Credentials, format exportFormat) error {
	// Room for the longest escapes keeps append from leaving copies behind.
	size := 16
	for _, c := range credentials {
		size += 16 + 6*(len(c.Name)+c.Value.Len())
	}
	out := append(make([]byte, 0, size), format.start...)
	defer func() { clear(out) }()
	for i, c := range credentials {
		if i > 0 {
			out = append(out, format.between...)
		}
		err := c.Value.Expose(func(value []byte) (err error) {
			out, err = format.appendOne(out, c.Name, value)
			return err
		})
		if err != nil {
			return fmt.Errorf("%q: %s; use another --format or --prefix, or get it alone", c.Name, err.Error())
		}
	}
	out = append(out, format.after...)
	return a.write(out)
}
