package backend

import (
	"strings"
	"unicode/utf8"
)

// IsText reports whether s is valid UTF-8 with no NUL byte. PostgreSQL refuses any
// other text, even in a query.
func IsText(s string) bool { return utf8.ValidString(s) && !strings.Contains(s, "\x00") }

// NotNull returns b, or an empty slice if b is nil. A driver would send a nil slice as
// NULL.
func NotNull(b []byte) []byte {
	if b == nil {
		return []byte{}
	}
	return b
}
