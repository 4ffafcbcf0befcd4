package setupcmd

import (
	"context"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/node"
)

type unlockJSON struct {
	UnlockedUntil time.Time `json:"unlockedUntil"`
}

type lockJSON struct {
	WasUnlocked bool `json:"wasUnlocked"`
}

func (a family) unlockCommand() *cobra.Command {
	lifetime := command.Duration{Duration: time.Hour}
	var socket string
	cmd := command.Spec{
		Use: "unlock", Short: "Ask for the phrase's password once, and not again for a while",
		Long: `
Until the time is up or "alknet lock", any program of this user can open this
home's phrases. A passphrase that is given is remembered too. Saving a phrase
or changing the password still needs both. It works on Linux and macOS.`,
		Example: "alknet unlock\nalknet unlock --for 8h --ask-passphrase",
		Run: func(ctx context.Context, _ []string) error {
			if socket != "" {
				return serve(ctx, socket)
			}
			return a.unlock(ctx, lifetime.Duration)
		},
	}.Command()
	cmd.Flags().Var(&lifetime, "for", "lock again after this `DURATION`, such as 15m, 8h or 1d")
	cmd.Flags().StringVar(&socket, "serve", "", "be the background process")
	cmd.Flags().Lookup("serve").Hidden = true
	return a.WithJSON(cmd)
}

func (a family) unlock(ctx context.Context, lifetime time.Duration) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	until, err := a.Node.Unlock(ctx, node.UnlockOptions{For: lifetime, Command: []string{self, "unlock", "--serve"}})
	if err != nil {
		return err
	}
	return a.Done(unlockJSON{until.UTC()}, `Unlocked until %s, or until "alknet lock".`, localTime(until))
}

func serve(ctx context.Context, socket string) error {
	ctx, stop := command.UntilSignal(ctx)
	defer stop()
	return node.ServeUnlock(ctx, socket)
}

func localTime(t time.Time) string { return t.Local().Format(time.DateTime + " MST") }

func (a family) lockCommand() *cobra.Command {
	return a.WithJSON(command.Spec{
		Use: "lock", Short: "End an unlock, so that commands ask for the password again",
		Example: "alknet lock",
		Run: func(context.Context, []string) error {
			wasUnlocked, err := a.Node.Lock()
			if err != nil {
				return err
			}
			if !wasUnlocked {
				return a.Done(lockJSON{}, "This home was not unlocked.")
			}
			return a.Done(lockJSON{true}, "Locked.")
		},
	}.Command())
}
