package launch

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/alknet/vault/alknetcli/internal/programs/redact"
	"github.com/alknet/vault/credstore"
)

// valuesToMask returns copies of the values in all their forms, and warns of those that are too short.
func (p Program) valuesToMask() (forms [][]byte, err error) {
	var short []string
	for _, c := range p.masked() {
		if c.Value.Len() < redact.MinLength {
			if c.Value.Len() > 0 {
				short = append(short, strconv.Quote(c.Name))
			}
			continue
		}
		value, err := c.Value.ExposeCopy()
		if err != nil {
			wipe(forms)
			return nil, err
		}
		forms = append(forms, redact.Forms(value)...)
	}
	if len(short) > 0 {
		p.Warn(fmt.Sprintf("values under %d bytes are not masked: %s; --redact-except says that one is no secret", redact.MinLength, strings.Join(short, ", ")))
	}
	return forms, nil
}

// masked returns the values that are not excepted.
func (p Program) masked() credstore.Credentials {
	all := slices.Concat(p.Variables, p.Files)
	masked := slices.Clone(all)
	for _, name := range p.Unmasked {
		isNamed := func(c credstore.Credential) bool { return VariableKey(c.Name) == VariableKey(name) }
		if !slices.ContainsFunc(all, isNamed) {
			p.Warn(fmt.Sprintf("--redact-except names %q, which is not among the stored variables", name))
		}
		masked = slices.DeleteFunc(masked, isNamed)
	}
	return masked
}

func wipe(values [][]byte) {
	for _, value := range values {
		clear(value)
	}
}
