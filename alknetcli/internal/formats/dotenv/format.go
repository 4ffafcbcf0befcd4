package dotenv

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"unicode/utf8"
)

// AppendEnv appends a line that [Parse] reads back as this name and value.
func AppendEnv(out []byte, name string, value []byte) ([]byte, error) {
	switch {
	case !validName(name):
		return out, errors.New("a .env file cannot hold this name")
	case !utf8.Valid(value) || bytes.IndexByte(value, 0) >= 0:
		return out, errors.New("a .env file cannot hold a value that is not text")
	}
	out = append(append(out, name...), '=')
	if quote := commonQuote(value); quote != 0 {
		out = append(append(out, quote), value...)
		return append(out, quote, '\n'), nil
	}
	out = append(out, '"')
	for _, c := range value {
		if i := strings.IndexByte(escapedBytes, c); i >= 0 {
			out, c = append(out, '\\'), escapeLetters[i]
		}
		out = append(out, c)
	}
	return append(out, "\"\n"...), nil
}

// commonQuote returns the quote in which [Parse], a shell and Node's --env-file
// all take value as it stands, or 0 if there is none.
func commonQuote(value []byte) byte {
	switch {
	case bytes.IndexByte(value, '\r') >= 0: // Node drops it
		return 0
	case bytes.IndexByte(value, '\'') < 0:
		return '\''
	case bytes.ContainsAny(value, "\"`"):
		return 0
	}
	for i, c := range value {
		next := byte('"')
		if i+1 < len(value) {
			next = value[i+1]
		}
		expands := c == '$' && strings.IndexByte(" \t\n\"", next) < 0
		escapes := c == '\\' && strings.IndexByte(escapeLetters+"$\n", next) >= 0
		if expands || escapes {
			return 0
		}
	}
	return '"'
}

// Caveat says why a shell or Node's --env-file would not read back what
// [AppendEnv] writes. It returns "" if both would.
func Caveat(name string, value []byte) string {
	if err := checkShell(name, value); err != nil {
		return err.Error()
	}
	if commonQuote(value) == 0 {
		return "no quoting gives both a shell and Node's --env-file this value"
	}
	return ""
}

// However they are quoted, bash or zsh runs the commands in these variables:
// the first as prompts, the second as arithmetic, in which x[$(command)] counts.
var (
	promptNames  = strings.Fields("PROMPT PROMPT2 PROMPT3 PROMPT4 PROMPT_COMMAND PS0 PS1 PS2 PS3 PS4 RPROMPT RPS1 RPS2 MAILPATH")
	integerNames = strings.Fields(`BASHPID COLUMNS EGID ERRNO EUID FUNCNEST GID HISTCMD HISTSIZE KEYTIMEOUT LINENO LINES
		LISTMAX MAILCHECK OPTIND PPID RANDOM SAVEHIST SECONDS SHLVL SRANDOM TRY_BLOCK_ERROR TRY_BLOCK_INTERRUPT UID ZLE_RPROMPT_INDENT`)
)

// IsShellName reports whether a shell variable can have this name.
func IsShellName(name string) bool {
	word, rest := cutWord([]byte(name))
	return len(word) > 0 && len(rest) == 0
}

func checkShell(name string, value []byte) error {
	switch {
	case !IsShellName(name):
		return errors.New("a shell variable cannot have this name")
	case slices.Contains(promptNames, name), slices.Contains(integerNames, name) && !all(value, isDigit):
		return errors.New("a shell would evaluate the value of this name")
	case bytes.IndexByte(value, 0) >= 0:
		return errors.New("a shell variable cannot hold a NUL byte")
	}
	return nil
}

// AppendShell appends a command that exports the variable in a POSIX shell.
func AppendShell(out []byte, name string, value []byte) ([]byte, error) {
	if err := checkShell(name, value); err != nil {
		return out, err
	}
	out = append(append(out, "export "...), name...)
	out = AppendShellQuoted(append(out, '='), value)
	return append(out, '\n'), nil
}

// AppendShellQuoted appends a value with no NUL as one word of a POSIX shell.
func AppendShellQuoted(out, value []byte) []byte {
	out = append(out, '\'')
	for _, c := range value {
		if c == '\'' {
			out = append(out, `'\'`...)
		}
		out = append(out, c)
	}
	return append(out, '\'')
}
