package valuecmd

import (
	"fmt"
	"maps"
	"slices"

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
	for _, reason := range slices.Sorted(maps.Keys(c)) {
		output.Warn(fmt.Sprintf(`%s: %s; "alknet import" reads this file back, and "alknet run" passes exact values`, quoteSome(c[reason]), reason))
	}
}
