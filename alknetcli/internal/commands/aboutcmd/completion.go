package aboutcmd

import (
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/alknet/vault/alknetcli/internal/commands/command"
)

func completionCommand() *cobra.Command {
	cmd := command.Spec{
		Use: "completion SHELL", Short: "Print the completion script for bash, zsh, fish or powershell",
		Long:    "Stored names are completed too, which needs no phrase.",
		Example: "source <(alknet completion bash)\nalknet completion fish > ~/.config/fish/completions/alknet.fish",
		Args:    command.Count(1, 1),
	}.Command()
	cmd.ValidArgs = []string{"bash", "zsh", "fish", "powershell"}
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return WriteCompletion(os.Stdout, cmd.Root(), args[0]) }
	return cmd
}

// WriteCompletion writes a shell's completion script.
func WriteCompletion(w io.Writer, root *cobra.Command, shell string) error {
	switch shell {
	case "bash":
		return root.GenBashCompletionV2(w, true)
	case "zsh":
		return root.GenZshCompletion(w)
	case "fish":
		return root.GenFishCompletion(w, true)
	case "powershell":
		return root.GenPowerShellCompletionWithDesc(w)
	}
	return command.Usagef("unknown shell %q", shell)
}
