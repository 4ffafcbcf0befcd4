package phrasetext

import (
	"bytes"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/alknet/vault/internal/input"
)

// A token is a word or, if word is nil, a number.
type token struct {
	word   []byte
	number int
}

// A segment is a run of tokens that ends where a title could end: at the end of a line, or
// at a mark such as a colon.
type segment struct {
	tokens []token
	end    rune // '\n', or the mark that ends it
}

func (s segment) words() (n int) {
	for _, t := range s.tokens {
		if t.word != nil {
			n++
		}
	}
	return n
}

// scan splits text into segments, and drops the comments that start with "#". The text
// must be in lower case and NFKD. The words that it returns are parts of text, not copies.
func scan(text []byte) (segments []segment) {
	var tokens []token
	end := func(mark rune) {
		if len(tokens) > 0 {
			segments, tokens = append(segments, segment{tokens, mark}), nil
		}
	}
	for len(text) > 0 {
		var line []byte
		line, text = input.CutLine(text)
		line, _, _ = bytes.Cut(line, []byte("#"))
		for len(line) > 0 {
			r, size := utf8.DecodeRune(line)
			switch {
			case isDigit(r):
				size = run(line, isDigit)
				number, _ := strconv.Atoi(string(line[:size])) // too large a number saturates
				tokens = append(tokens, token{number: number})
			case unicode.Is(unicode.Han, r): // Chinese words are one character, often unspaced
				tokens = append(tokens, token{word: line[:size]})
			case unicode.IsLetter(r):
				size = run(line, func(r rune) bool { return unicode.IsLetter(r) || unicode.IsMark(r) || isDigit(r) })
				tokens = append(tokens, token{word: line[:size]})
			case strings.ContainsRune(":=-–—\t,;\"'“‘", r):
				end(r)
			}
			line = line[size:]
		}
		end('\n')
	}
	return segments
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

// run returns the length of the start of text whose characters all satisfy in.
func run(text []byte, in func(rune) bool) int { return len(text) - len(bytes.TrimLeftFunc(text, in)) }
