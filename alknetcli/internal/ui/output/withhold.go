package output

import (
	"strconv"
	"strings"
)

// withheld has the parts of what no message may repeat.
var withheld []string

// Withhold keeps a text out of all later messages, even in part or in quotes.
func Withhold(text string) {
	const part = 12 // which is longer than the words of the messages themselves
	for _, form := range []string{text, strings.Trim(strconv.Quote(text), `"`)} {
		for i := range max(len(form)-part, 0) + 1 {
			withheld = append(withheld, form[i:min(i+part, len(form))])
		}
	}
}

// WithholdWord is [Withhold] for an ordinary word, which is hidden only where it is quoted.
func WithholdWord(word string) {
	withheld = append(withheld, strconv.Quote(word), "open "+word+":")
}

// withhold masks what must not be repeated, and then says why.
func withhold(message string) string {
	hidden, found := make([]bool, len(message)), false
	for _, part := range withheld {
		for at := 0; strings.Contains(message[at:], part); at++ {
			at += strings.Index(message[at:], part)
			for i := range len(part) {
				hidden[at+i], found = true, true
			}
		}
	}
	if !found {
		return message
	}
	var masked []byte
	for i := range len(message) {
		if !hidden[i] {
			masked = append(masked, message[i])
		} else if i == 0 || !hidden[i-1] {
			masked = append(masked, "[REDACTED]"...)
		}
	}
	return string(masked) + "\nWhat was given may be a secret, and is not shown: a path or a name is meant there."
}
