package template

import (
	"regexp"
	"slices"
	"sync"

	"github.com/alknet/vault/alknetcli/internal/suggest"
	"github.com/alknet/vault/internal/input"
)

// nearPattern matches what starts like a placeholder. After one brace it wants the colon
// and no space, since YAML has "{alknet: x}". Another language's {{ alknet_port }} is no match.
var nearPattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\{(?:[\s\pZ]?\{[-~\s\pZ\x{200b}]*([A-Za-z]{5,7})(?:[\s\pZ]*[:：;./=][\s\pZ]*|[ \t]+)[^\s}|]|[ \t]*([A-Za-z]{5,7}):[^\s}]+[ \t]*[|}])`)
})

// NearMisses returns the lines that have something like a placeholder, which stays as it is.
func (t *Template) NearMisses() (lines []int) {
	line := 1
	for _, text := range t.texts {
		counted := 0
		for _, found := range nearPattern().FindAllSubmatchIndex(text, -1) {
			start, end := max(found[2], found[4]), max(found[3], found[5])
			if suggest.Nearest(string(text[start:end]), []string{"alknet"}, "/") == "" {
				continue
			}
			line += input.LineAt(text[counted:], start-counted) - 1
			counted = start
			lines = append(lines, line)
		}
		line += input.LineAt(text[counted:], len(text)-counted) - 1
	}
	return slices.Compact(lines)
}
