package output

import (
	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

// GrantLines describes grants in full.
func GrantLines(grants []credstore.Grant) (lines []string) {
	for _, g := range grants {
		lines = append(lines, g.Name)
		for _, prefix := range g.Prefixes {
			lines = append(lines, "  prefix  "+terminal.Name(prefix, true))
		}
		for _, recipient := range g.Recipients {
			lines = append(lines, "  to      "+recipient)
		}
	}
	return lines
}
