package main

import (
	"encoding/json"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"strings"
)

// A source is a parsed file of Go.
type source struct {
	path  string
	text  []byte
	tree  *ast.File
	lines *token.File
}

func readSource(path string) (*source, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	files := token.NewFileSet()
	tree, err := parser.ParseFile(files, path, text, 0)
	if err != nil {
		return nil, err
	}
	return &source{path, text, tree, files.File(tree.Pos())}, nil
}

// nameAt names a bug by its file, its function and the change. The name has no line
// number, so that it outlives edits elsewhere.
func (s *source) nameAt(at token.Pos, change string) string {
	place := filepath.ToSlash(s.path)
	for _, declaration := range s.tree.Decls {
		if f, ok := declaration.(*ast.FuncDecl); ok && f.Pos() <= at && at < f.End() {
			place += " " + f.Name.Name
		}
	}
	return place + ": " + strings.Join(strings.Fields(change), " ")
}

// writeOverlay saves changed files in dir, and returns what to give to go's -overlay
// flag so that it builds with them.
func writeOverlay(dir string, changed map[string][]byte) (path string, err error) {
	replace := map[string]string{}
	for file, content := range changed {
		original, err := filepath.Abs(file)
		if err != nil {
			return "", err
		}
		replace[original] = filepath.Join(dir, fmt.Sprint(len(replace), ".go"))
		if err := os.WriteFile(replace[original], content, 0o600); err != nil {
			return "", err
		}
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	if err != nil {
		return "", err
	}
	path = filepath.Join(dir, "overlay.json")
	return path, os.WriteFile(path, overlay, 0o600)
}
