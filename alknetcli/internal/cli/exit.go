package cli

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/aesgcm"
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/alknetcli/internal/programs/child"
	"github.com/alknet/vault/alknetcli/internal/ui/output"
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
	"github.com/alknet/vault/credstore/postgres"
	"github.com/alknet/vault/internal/input"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/vaultsvc"
)

// The exit statuses, which scripts depend on.
const (
	exitFailed         = 1
	exitUsage          = 2
	exitNotFound       = 3
	exitWrongSecret    = 4
	exitAuthentication = 5
)

func isUsage(err error) bool { return is[command.UsageError](err) || errors.Is(err, node.ErrUsage) }

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func exitStatus(err error) int {
	switch {
	case errors.Is(err, terminal.ErrInterrupted):
		return terminal.InterruptedStatus
	case isUsage(err):
		return exitUsage
	case errors.Is(err, node.ErrWrongSecret), errors.Is(err, credstore.ErrWrongPhrase):
		return exitWrongSecret
	case errors.Is(err, credstore.ErrAuthentication), errors.Is(err, aesgcm.ErrAuthentication):
		return exitAuthentication
	case errors.Is(err, credstore.ErrNotFound), errors.Is(err, credstore.ErrNoStore):
		return exitNotFound
	case is[input.Error](err), errors.Is(err, credstore.ErrInvalidName), errors.Is(err, credstore.ErrInvalidGrant), errors.Is(err, postgres.ErrInvalidURL),
		errors.Is(err, aesgcm.ErrMalformed), errors.Is(err, aesgcm.ErrTooLarge), errors.Is(err, vaultsvc.ErrInvalidPath):
		return exitUsage
	}
	return exitFailed
}

// Two errors of credstore are known by their methods, since it exports no type for them.
type (
	stillNeededError interface {
		error
		StillNeededPhrase() string
	}
	untrustedError interface {
		error
		UntrustedSigner()
	}
)

// advice says what to do about the errors that come from the libraries.
func advice(cmd *cobra.Command, err error) string {
	needed, isStillNeeded := errors.AsType[stillNeededError](err)
	switch {
	case isUsage(err):
		return fmt.Sprintf("See %q.", cmd.CommandPath()+" --help")
	case isStillNeeded:
		return fmt.Sprintf(`If that phrase is lost for good, "alknet vault retire --phrase %s --lost" gives up its values and keeps the grants.`, needed.StillNeededPhrase())
	case is[untrustedError](err):
		return `The owner prints the signer with "alknet key signer".`
	case errors.Is(err, credstore.ErrNoStore):
		return `Run "alknet init" to make one, or point --home or --store at it.`
	case errors.Is(err, credstore.ErrOutcomeUnknown) && cmd.Name() != "init":
		return `The change is stored whole or not at all: the end of "alknet vault audit" shows which.`
	case errors.Is(err, credstore.ErrNeedsUpgrade):
		return `Run "alknet vault upgrade", once no program of the first release uses the store.`
	case errors.Is(err, credstore.ErrRolledBack):
		return `Restore a later backup; or check "alknet grant list", then run "alknet vault verify --accept-rollback".`
	case errors.Is(err, credstore.ErrChanged) && cmd.Name() == "restore":
		return "To join them, restore the backup into another --store, and repeat one side's changes on the other."
	case errors.Is(err, credstore.ErrNotFound) && cmd.Name() == "history" && cmd.Flags().Changed("change"):
		return `"alknet history" shows the last changes.`
	case errors.Is(err, credstore.ErrNotFound) && (cmd.Name() == "revert" || cmd.Flags().Changed("at")):
		return `"alknet history NAME" shows what is kept.`
	case errors.Is(err, credstore.ErrNotFound) && cmd.Parent().Name() == "grant":
		return `"alknet grant list" shows the grants.`
	case errors.Is(err, credstore.ErrViewTooLarge):
		return "Nothing was changed. Store the value under another prefix, or narrow the grant."
	case errors.Is(err, credstore.ErrNotFound):
		return `"alknet list" shows the names.`
	case errors.Is(err, credstore.ErrConflict) && cmd.Name() == "import":
		return "Nothing was imported. Use --force to replace values."
	case errors.Is(err, credstore.ErrConflict):
		return "Nothing was changed. Use --force to replace values."
	case errors.Is(err, credstore.ErrIncomplete):
		return "Give the missing phrase, or set, remove or purge the damaged names, then run this again."
	case errors.Is(err, credstore.ErrAuthentication) && is[*credstore.Failure](err) && cmd.Name() != "verify":
		return `"alknet vault verify" names all damage. Set, revert or remove a damaged record, or restore a backup.`
	case errors.Is(err, credstore.ErrAuthentication) && is[*credstore.Failure](err):
		return "Set, revert or remove a record to settle it, or purge a damaged earlier value. For a damaged log, restore a backup."
	case errors.Is(err, fs.ErrExist) && cmd.Flags().Lookup("force") != nil && !cmd.Flags().Changed("force"):
		return "It was left as it is. Choose another name, or pass --force."
	case errors.Is(err, fs.ErrExist):
		return "It was left as it is. Choose another name, or remove it first."
	}
	return ""
}

// exit reports err, and returns the exit status for it.
func exit(cmd *cobra.Command, err error) int {
	if err == nil {
		return 0
	}
	if ended, ok := errors.AsType[child.ExitError](err); ok {
		return ended.Repeat()
	}
	if errors.Is(err, command.ErrReported) {
		return exitFailed
	}
	output.Say("alknet: %v", err)
	if next := advice(cmd, err); next != "" {
		output.Say("%s", next)
	}
	return exitStatus(err)
}
