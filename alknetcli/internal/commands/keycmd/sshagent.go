package keycmd

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/formats/dotenv"
	"github.com/alknet/vault/alknetcli/internal/programs/sshagent"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/internal/secretlike"
	"github.com/alknet/vault/vaultsvc"
)

// lifetime is a flag such as "8h" or, as in OpenSSH, a number of seconds.
type lifetime struct{ command.Duration }

func (l *lifetime) Set(text string) error {
	if strings.Trim(text, "0123456789") == "" {
		text += "s"
	}
	return l.Duration.Set(text)
}

func (a family) sshAgentCommand() *cobra.Command {
	var socket string
	var limit lifetime
	cmd := command.Spec{
		Use: "ssh-agent [WHICH...]", Short: "Serve derived keys to ssh",
		Long: whichHelp + `
The default is identity. The agent holds those keys and not the seed. Once it
listens, it prints a line that sets SSH_AUTH_SOCK. It stays in the foreground.`,
		Example: "alknet ssh-agent device 1 --socket agent.sock --lifetime 8h &\nSSH_AUTH_SOCK=agent.sock ssh-add -L",
		Args:    cobra.ArbitraryArgs,
		Run: func(ctx context.Context, args []string) error {
			keys, err := a.agentKeys(ctx, args)
			for _, key := range keys {
				defer key.Wipe()
			}
			if err != nil {
				return err
			}
			a.Close()
			return a.serveAgent(ctx, keys, socket, limit.Duration.Duration)
		},
	}.Command()
	cmd.Flags().StringVar(&socket, "socket", "", "`PATH` of the socket (default: in a new private folder)")
	cmd.Flags().Var(&limit, "lifetime", "stop after this long, such as 8h")
	cmd.ValidArgsFunction = completeWhich
	return cmd
}

func (a family) agentKeys(ctx context.Context, args []string) (keys []*vaultsvc.DerivedKey, err error) {
	if len(args) == 0 {
		args = []string{"identity"}
	}
	var wanted []which
	for len(args) > 0 {
		var w which
		w, args, err = parseWhich(args, "")
		if err != nil {
			return nil, err
		}
		if w.keyType != vaultsvc.Ed25519 {
			return nil, command.Usagef("SSH has no secp256k1 keys")
		}
		wanted = append(wanted, w)
	}
	vault, err := a.Node.Vault(ctx)
	if err != nil {
		return nil, err
	}
	for _, w := range wanted {
		key, err := w.derive(vault)
		if err != nil {
			return keys, err
		}
		keys = append(keys, key)
	}
	return keys, nil
}

func (a family) serveAgent(ctx context.Context, keys []*vaultsvc.DerivedKey, socket string, limit time.Duration) error {
	ctx, stop := command.UntilSignal(ctx)
	defer stop()
	if limit > 0 {
		ctx, stop = sshagent.WithLifetime(ctx, limit)
		defer stop()
	}
	if secretlike.Surely(socket) {
		return command.Usagef("--socket takes a path, and what was given is a phrase or key")
	}
	if socket == "" {
		dir, err := os.MkdirTemp(os.Getenv("XDG_RUNTIME_DIR"), "alknet-")
		if err != nil {
			return err
		}
		defer func() { _ = os.Remove(dir) }()
		socket = filepath.Join(dir, "agent.sock")
	}
	absolute, err := filepath.Abs(socket)
	if err != nil {
		return err
	}
	listener, err := sshagent.Listen(ctx, socket)
	if err != nil {
		return err
	}
	defer func() { _ = listener.Close() }()
	if len(absolute) > sshagent.MaxPath {
		output.Warn(fmt.Sprintf("the socket's full path has %d bytes, and the limit is %d: clients need a relative one", len(absolute), sshagent.MaxPath))
	}
	line, err := dotenv.AppendShell(nil, "SSH_AUTH_SOCK", []byte(absolute))
	if err != nil {
		return err
	}
	if err := a.Write(line); err != nil {
		return err
	}
	return sshagent.Serve(ctx, listener, keys)
}
