package output

import (
	"fmt"
	"strings"
	"time"

	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
	"github.com/alknet/vault/credstore"
)

// ChangeLine describes a change. Earlier releases logged no writer.
func ChangeLine(change int64, at time.Time, action, by string) string {
	line := fmt.Sprintf("%4d  %s  %-6s  %s", change, at.Format(time.RFC3339), terminal.Name(action, true), terminal.Name(by, true))
	return strings.TrimRight(line, " ")
}

// NameLines says what a change does to each name.
func NameLines(indent string, names []credstore.ChangedName) []string {
	lines := make([]string, len(names))
	for i, n := range names {
		lines[i] = fmt.Sprintf("%s%-8s  %s", indent, n.Effect, terminal.Name(n.Name, true))
	}
	return lines
}

// EntryLine describes an entry of the audit log.
func EntryLine(e credstore.AuditEntry) string {
	subject := terminal.Name(e.Name, true)
	if subject == "" {
		subject = Plural(e.Count, "record")
	}
	if e.Detail != "" {
		subject += ": " + terminal.Name(e.Detail, true)
	}
	return fmt.Sprintf("%4d  %s  %-7s  %s", e.Seq, e.Time.Format(time.RFC3339), terminal.Name(e.Action, true), subject)
}
