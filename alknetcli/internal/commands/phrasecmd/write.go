package phrasecmd

import (
	"github.com/alknet/vault/alknetcli/internal/commands/command"
	"github.com/alknet/vault/node"
	"github.com/alknet/vault/secret"
)

func (a family) checkProtectable() error {
	if a.Out != "" && a.JSON && a.Options().PasswordFile != "" {
		return command.Usagef("a file of JSON cannot be protected by the unlock password: leave out --json")
	}
	return nil
}

// writeNew prints a phrase that is not the node's. In a file, the unlock password protects it.
func (a family) writeNew(words secret.Bytes) error {
	if a.Out == "" || a.JSON {
		return a.WritePhrase(node.Phrase{Words: words})
	}
	content, err := a.Node.EncodePhrase(words)
	if err != nil {
		return err
	}
	defer clear(content)
	return a.Write(content)
}
