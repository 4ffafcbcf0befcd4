package texteditor

import (
	"cmp"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"unicode"

	"github.com/alknet/vault/alknetcli/internal/ui/terminal"
)

// Editor is a command, to which a file's path is added.
type Editor string

// Find returns the editor that VISUAL or EDITOR names, or else at a terminal the
// system's own, or "".
func Find() Editor {
	named := cmp.Or(strings.TrimSpace(os.Getenv("VISUAL")), strings.TrimSpace(os.Getenv("EDITOR")))
	if named != "" || !terminal.Is(os.Stdin) || !terminal.Is(os.Stdout) {
		return Editor(named)
	}
	usual := []string{"editor", "vi", "vim", "nano"}
	if runtime.GOOS == "windows" {
		usual = []string{"notepad"}
	}
	for _, name := range usual {
		if _, err := exec.LookPath(name); err == nil {
			return Editor(name)
		}
	}
	return ""
}

func (e Editor) command(path string) []string {
	words := e.words()
	args := []string{path}
	if isVim(words[0]) {
		// No swap file, history, registers, backup or undo file. The command follows the user's own settings.
		args = []string{"-n", "-i", "NONE", "-c", "set nobackup nowritebackup noundofile viminfo=", path}
	}
	if runtime.GOOS == "windows" {
		return append(words, args...)
	}
	start := "trap : INT QUIT; " // or a Ctrl-C that the editor survives would end its shell
	if e.isOneProgram() {        // it takes the shell's place, so that signals reach it and its stops are seen
		start = "exec "
	}
	return append([]string{"/bin/sh", "-c", start + string(e) + ` "$@"`, "sh"}, args...)
}

func (e Editor) isOneProgram() bool {
	first := e.words()[0]
	_, err := exec.LookPath(first)
	isProgram := err == nil || strings.Contains(first, "/") && !strings.Contains(first, "=")
	return isProgram && !strings.ContainsAny(string(e), ";&|(\n")
}

// words splits at spaces outside quotes. Backslashes are kept, and a single quote
// counts only at a word's start, since Windows' paths have both.
func (e Editor) words() (words []string) {
	if _, err := exec.LookPath(string(e)); err == nil {
		return []string{string(e)} // a path, which may have spaces
	}
	var word []rune
	var quote rune
	for _, r := range string(e) + " " {
		switch {
		case r == quote:
			quote = 0
		case quote == 0 && (r == '"' || r == '\'' && word == nil):
			quote = r
			word = append([]rune{}, word...)
		case quote != 0 || !unicode.IsSpace(r):
			word = append(word, r)
		case word != nil:
			words, word = append(words, string(word)), nil
		}
	}
	if word != nil { // its quote was never closed
		words = append(words, strings.TrimSpace(string(word)))
	}
	return words
}

// isVim follows links, since "vi" and "editor" are often vim under another name.
func isVim(program string) bool {
	path, _ := exec.LookPath(program)
	target, _ := filepath.EvalSymlinks(path)
	return slices.ContainsFunc([]string{program, target}, func(path string) bool {
		name, _, _ := strings.Cut(strings.ToLower(filepath.Base(path)), ".") // as in vim.basic and vim.exe
		return slices.Contains([]string{"vim", "nvim", "gvim", "mvim", "vimx"}, name)
	})
}
