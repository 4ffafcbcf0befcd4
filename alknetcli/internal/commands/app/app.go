// Package app is what one run gives every command: the node that the global
// flags describe, and a printer.
package app

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

// App is one run of the command.
type App struct {
	output.Printer
	// Node is set by Start.
	Node *node.Node

	flags      node.Options
	force      bool // for --out
	readsGrant bool
}

// AddGlobalFlags gives root the flags of every command.
func (a *App) AddGlobalFlags(root *cobra.Command) {
	flags, o := root.PersistentFlags(), &a.flags
	flags.StringVar(&o.Home, "home", "", "`DIR` that holds phrases/ and vault.db (ALKNET_HOME)")
	flags.StringVar(&o.Store, "store", "", "SQLite `FILE` or postgres:// URL (ALKNET_STORE)")
	flags.StringArrayVar(&o.PhraseFiles, "phrase-file", nil, "use the phrase in `FILE`, not the saved ones; repeatable (ALKNET_PHRASE_FILE)")
	flags.StringArrayVar(&o.PhraseCommands, "phrase-command", nil, "use the phrase that a shell `COMMAND` prints; repeatable (ALKNET_PHRASE_COMMAND)")
	flags.StringVar(&o.PassphraseFile, "passphrase-file", "", "`FILE` with the BIP39 passphrase (ALKNET_PASSPHRASE_FILE)")
	flags.BoolVar(&o.AskPassphrase, "ask-passphrase", false, "prompt for the BIP39 passphrase")
	flags.StringVar(&o.PasswordFile, "unlock-password-file", "", "`FILE` with the saved phrase's password (ALKNET_UNLOCK_PASSWORD_FILE)")
	flags.StringVar(&o.Grant.Name, "grant", "", "read the grant of this `NAME`, and not the records (ALKNET_GRANT)")
	flags.StringSliceVar(&o.Grant.Trust, "trust", nil, "accept views signed by `KEY[@STORE]`; repeatable (ALKNET_TRUST)")
	flags.StringVar(&o.Grant.File, "grant-file", "", "take the view from `FILE`, with no store (ALKNET_GRANT_FILE)")
	flags.StringArrayVar(&o.Grant.MoreIdentityFiles, "identity", nil, "open the view with an age or SSH key `FILE`, not a phrase; repeatable (ALKNET_IDENTITY)")
	root.MarkFlagsMutuallyExclusive("passphrase-file", "ask-passphrase")
}

// WithReplaceableOut gives cmd the flags --out and --force.
func (a *App) WithReplaceableOut(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().BoolVar(&a.force, "force", false, "let --out replace a file, and keep its owner and mode")
	return a.WithOut(cmd)
}

// HasPhraseFlag reports whether a flag, and not a variable, gives a phrase.
func (a *App) HasPhraseFlag() bool { return len(a.flags.PhraseFiles)+len(a.flags.PhraseCommands) > 0 }

// Options returns the flags, and the variables where those say nothing. The
// variables are not the flags' defaults, because --help would print a database
// password in one.
func (a *App) Options() node.Options {
	o, env := a.flags, node.FromEnv()
	o.Home = cmp.Or(o.Home, env.Home)
	o.Store, o.UsualStore = cmp.Or(o.Store, env.Store), env.UsualStore
	o.PassphraseFile = cmp.Or(o.PassphraseFile, env.PassphraseFile)
	o.PasswordFile = cmp.Or(o.PasswordFile, env.PasswordFile)
	if !a.HasPhraseFlag() {
		o.PhraseFiles, o.PhraseCommands = env.PhraseFiles, env.PhraseCommands
	}
	o.Grant.Name = cmp.Or(o.Grant.Name, env.Grant.Name)
	o.Grant.File = cmp.Or(o.Grant.File, env.Grant.File)
	if o.Grant.MoreIdentityFiles == nil {
		o.Grant.IdentityFile = env.Grant.IdentityFile
	}
	if o.Grant.Trust == nil {
		o.Grant.Trust = env.Grant.Trust
	}
	o.User, o.Keyboard, o.Tries = person{}, terminal.Is(os.Stdin), terminal.Tries
	return o
}

// Start opens the node, once the flags are parsed.
func (a *App) Start() (err error) {
	a.Close()
	o := a.Options()
	if o.Grant.Name == "" && (a.flags.Grant.Trust != nil || a.flags.Grant.MoreIdentityFiles != nil) {
		return errors.New("--trust and --identity need --grant")
	}
	if a.force && a.Out == "" {
		return errors.New("--force needs --out")
	}
	a.readsGrant = o.Grant.Name != ""
	a.Node, err = node.Open(o)
	if err == nil && a.force {
		a.CheckOverwrite = a.Node.CheckOverwrite
	}
	return err
}

// Close ends the output, and wipes what the node holds. It may be repeated.
func (a *App) Close() {
	a.End()
	if a.Node != nil {
		_ = a.Node.Close() // all that was written is committed
	}
}

// person is the node's user, at the terminal.
type person struct{}

func (person) Warn(message string) { output.Warn(message) }

// CanAsk is false in the background, as in <(alknet export), where a prompt would go unanswered.
func (person) CanAsk() bool { return terminal.CanAsk() && !terminal.InBackground() }

func (person) Ask(q node.Question) (secret.Bytes, error) {
	answer, err := ask(q)
	if errors.Is(err, terminal.ErrBackground) {
		err = fmt.Errorf(`%w: %w; for a saved phrase, first run "alknet unlock"`, node.ErrWrongSecret, err)
	}
	return answer, err
}

func ask(q node.Question) (secret.Bytes, error) {
	switch {
	case q.Confirm:
		return terminal.AskTwice(q.Prompt)
	case q.Pasted:
		return terminal.AskPasted(q.Prompt)
	}
	return terminal.Ask(q.Prompt)
}
