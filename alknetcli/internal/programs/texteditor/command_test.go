package texteditor

import (
	"slices"
	"testing"
)

func TestWords(t *testing.T) {
	for editor, want := range map[Editor][]string{
		`'C:/Program Files/Notepad++/notepad++.exe' -multiInst -nosession`: {`C:/Program Files/Notepad++/notepad++.exe`, "-multiInst", "-nosession"},
		`"C:\Program Files\Sublime Text\subl.exe"  -w`:                     {`C:\Program Files\Sublime Text\subl.exe`, "-w"},
		`C:\Users\O'Brien\ed.exe --title="a b" ""`:                         {`C:\Users\O'Brien\ed.exe`, "--title=a b", ""},
		`"never closed`: {"never closed"},
	} {
		if got := editor.words(); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", editor, got, want)
		}
	}
}
