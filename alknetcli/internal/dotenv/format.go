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
	// Single quotes come first, since other readers expand "$" in double ones.
	if !bytes.ContainsAny(value, "'\r\n") {
		return append(append(append(out, '\''), value...), "'\n"...), nil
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

// However they are quoted, bash or zsh runs the commands in these variables:
// the first as prompts, the second as arithmetic, in which x[$(command)] counts.
var (
	promptNames  = strings.Fields("PROMPT PROMPT2 PROMPT3 PROMPT4 PROMPT_COMMAND PS0 PS1 PS2 PS3 PS4 RPROMPT RPS1 RPS2 MAILPATH")
	integerNames = strings.Fields(`BASHPID COLUMNS EGID ERRNO EUID FUNCNEST GID HISTCMD HISTSIZE KEYTIMEOUT LINENO LINES
		LISTMAX MAILCHECK OPTIND PPID RANDOM SAVEHIST SECONDS SHLVL SRANDOM TRY_BLOCK_ERROR TRY_BLOCK_INTERRUPT UID ZLE_RPROMPT_INDENT`)
)

// AppendShell appends a command that exports the variable in a POSIX shell.
func AppendShell(out []byte, name string, value []byte) ([]byte, error) {
	const digits = "0123456789"
	const word = digits + "_ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
	switch {
	case name == "" || strings.Trim(name, word) != "" || strings.IndexAny(name, digits) == 0:
		return out, errors.New("a shell variable cannot have this name")
	case slices.Contains(promptNames, name), slices.Contains(integerNames, name) && len(bytes.Trim(value, digits)) > 0:
		return out, errors.New("a shell would evaluate the value of this name")
	case bytes.IndexByte(value, 0) >= 0:
		return out, errors.New("a shell variable cannot hold a NUL byte")
	}
	out = append(append(append(out, "export "...), name...), "='"...)
	for _, c := range value {
		if c == '\'' {
			out = append(out, `'\'`...)
		}
		out = append(out, c)
	}
	return append(out, "'\n"...), nil
}
