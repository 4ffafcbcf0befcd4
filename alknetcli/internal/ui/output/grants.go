package output

import (
	"strings"

	"golang.org/x/crypto/ssh"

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
			// An SSH key is known by what "ssh-keygen -l" prints.
			if key, _, _, _, err := ssh.ParseAuthorizedKey([]byte(recipient)); err == nil {
				known := ssh.FingerprintSHA256(key) + " " + terminal.Escape(g.Comments[recipient])
				lines = append(lines, "          "+strings.TrimSpace(known))
			}
		}
	}
	return lines
}
