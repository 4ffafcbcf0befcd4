package valuecmd

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/alknet/vault/alknetcli/internal/ui/output"
)

// caveats are the names that other programs would misread, by the reason.
type caveats map[string][]string

func (c caveats) add(reason, name string) {
	if reason != "" {
		c[reason] = append(c[reason], name)
	}
}

func (c caveats) warn() {
	const most = 20
	for _, reason := range slices.Sorted(maps.Keys(c)) {
		names := c[reason]
		var listed []string
		for _, name := range names[:min(len(names), most)] {
			listed = append(listed, strconv.Quote(name))
		}
		if len(names) > most {
			listed = append(listed, fmt.Sprintf("and %d more", len(names)-most))
		}
		output.Warn(fmt.Sprintf(`%s: %s; "alknet import" reads this file back, and "alknet run" passes exact values`, strings.Join(listed, ", "), reason))
	}
}
