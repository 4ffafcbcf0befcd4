package cli_test

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// mayImport has, for each folder under internal, the other folders that it may import.
var mayImport = map[string][]string{
	"cli":      {"commands", "programs", "formats", "ui", "suggest"},
	"commands": {"programs", "formats", "ui", "suggest"},
	"programs": {"formats", "ui"},
	"formats":  {"suggest"},
	"dist":     {"cli", "commands"}, // for the completions and man pages
}

// allowed reports whether a file may import a package. Both paths are under internal.
func allowed(file, imported string) bool {
	from, to := strings.Split(file, "/"), strings.Split(imported, "/")
	if from[0] != to[0] {
		return slices.Contains(mayImport[from[0]], to[0])
	}
	isFamily := strings.HasSuffix(imported, "cmd")
	return !isFamily || from[1] == to[1]
}

func TestImportsRunOneWay(t *testing.T) {
	const prefix = "github.com/alknet/vault/alknetcli/internal/"
	checked := 0
	err := fs.WalkDir(os.DirFS(".."), ".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../"+path, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, isOurs := strings.CutPrefix(strings.Trim(spec.Path.Value, `"`), prefix)
			if !isOurs {
				continue
			}
			checked++
			if !allowed(path, imported) {
				t.Errorf("%s imports %s", path, imported)
			}
		}
		return nil
	})
	if err != nil || checked == 0 {
		t.Fatalf("after %d imports: %v", checked, err)
	}
}
