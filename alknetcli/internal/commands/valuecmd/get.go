package valuecmd

import (
	"context"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/app"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/secret"
)

type valueJSON struct {
	Name   string          `json:"name"`
	Value  *output.Exposed `json:"value,omitempty"`
	Base64 []byte          `json:"valueBase64,omitempty"`
}

func (a family) getCommand() *cobra.Command {
	var at command.Change
	cmd := command.Spec{
		Use: "get NAME", Short: "Print a value",
		Long:    "The bytes are exact. A line end is added only on a terminal.",
		Example: "alknet get app/API_TOKEN\nalknet get tls/key --out key.pem\nalknet get app/API_TOKEN --at 7",
		Args:    command.Count(1, 1),
		Run:     func(ctx context.Context, args []string) error { return a.get(ctx, app.Name(args[0]), int64(at)) },
	}.Command()
	cmd.Flags().Var(&at, "at", "print the value as of change `N`")
	cmd.ValidArgsFunction = a.CompleteNames(1)
	return a.WithReplaceableOut(a.WithJSON(cmd))
}

func (a family) read(ctx context.Context, name string, at int64) (secret.Bytes, error) {
	if at != 0 {
		store, err := a.Store(ctx)
		if err != nil {
			return secret.Bytes{}, err
		}
		return store.GetAt(ctx, name, at)
	}
	values, err := a.Values(ctx)
	if err != nil {
		return secret.Bytes{}, err
	}
	value, err := values.Get(ctx, name)
	return value, withNearName(ctx, values, err)
}

func (a family) get(ctx context.Context, name string, at int64) error {
	value, err := a.read(ctx, name, at)
	if err != nil {
		return err
	}
	defer value.Wipe()
	if !a.JSON {
		return a.WriteValue(value)
	}
	return value.Expose(func(b []byte) error {
		if !utf8.Valid(b) {
			return a.WriteJSON(valueJSON{Name: name, Base64: b})
		}
		return a.WriteJSON(valueJSON{Name: name, Value: new(output.Expose(value))})
	})
}
