package child

import (
	"errors"
	"path/filepath"
	"strings"
)

func isBatch(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".cmd" || extension == ".bat"
}

// batchLine returns a command line for cmd.exe, which drops the outer pair of quotes.
func batchLine(path string, args []string) (string, error) {
	words := []string{quote(path)}
	for _, arg := range args {
		if strings.ContainsAny(arg, "\r\n") {
			return "", errors.New("a batch file cannot take an argument with a line end")
		}
		if arg == "" || strings.ContainsAny(arg, " \t\"&|<>^()") {
			arg = quote(arg)
		}
		words = append(words, arg)
	}
	return `cmd.exe /d /v:off /s /c "` + strings.Join(words, " ") + `"`, nil
}

// quote makes one word for the shell, and for the program that a batch file hands it to.
// The shell still expands %NAME%.
func quote(arg string) string {
	var word strings.Builder
	backslashes := 0
	for _, c := range []byte(arg + `"`) {
		if c == '"' { // doubled, as are the backslashes before it
			word.WriteString(strings.Repeat(`\`, backslashes) + `"`)
		}
		word.WriteByte(c)
		if backslashes++; c != '\\' {
			backslashes = 0
		}
	}
	return `"` + strings.TrimSuffix(word.String(), `"`)
}
