package phrasecmd

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/slip10/hdpath"
)

func (a family) childCommand() *cobra.Command {
	var words int
	cmd := command.Spec{
		Use: "child N", Short: "Print a BIP-85 child phrase, for another node",
		Long: `
One paper then recovers a fleet, and a child reveals nothing of its parent. But
every child falls with the parent: if that leaks, replace them all.
With --out and --unlock-password-file, the file is protected by that password.`,
		Example: "alknet phrase child 1 | alknet --home node1 init --restore",
		Args:    command.Count(1, 1),
		Run:     func(ctx context.Context, args []string) error { return a.child(ctx, args[0], words) },
	}.Command()
	command.AddNumber(cmd, &words, "words", 24, "`N` words: 12, 15, 18, 21 or 24")
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	return a.WithOut(a.WithJSON(cmd))
}

func (a family) child(ctx context.Context, number string, words int) error {
	index, err := strconv.ParseUint(number, 10, 31)
	if err != nil {
		return command.Usagef("a child's number must be from 0 to %d", hdpath.Hardened-1)
	}
	if err := a.checkProtectable(); err != nil {
		return err
	}
	child, err := a.Node.ChildPhrase(ctx, uint32(index), words)
	if err != nil {
		return err
	}
	defer child.Wipe()
	if err := a.writeNew(child); err != nil {
		return err
	}
	output.Say("Whoever has the parent phrase has this one too: if the parent leaks, replace all its children.")
	return nil
}
