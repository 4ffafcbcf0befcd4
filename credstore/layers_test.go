package credstore_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// The comment at the top of transaction.go describes these files.
var coreFiles = strings.Fields(`editor.go editor_views.go transaction.go state.go phrases.go keys.go record.go
	lookup.go log.go rollback.go store.go name.go errors.go notify.go`)

func sourceFiles(pattern string) map[string]*ast.File {
	files := map[string]*ast.File{}
	for _, name := range must(filepath.Glob(pattern)) {
		if !strings.HasSuffix(name, "_test.go") {
			files[name] = must(parser.ParseFile(token.NewFileSet(), name, nil, 0))
		}
	}
	return files
}

// usedNames returns what a file takes from the rest of its package. A private method or
// field has a dot before it. An exported one is left out, since it may be another package's.
func usedNames(file *ast.File) (names []string) {
	for _, name := range file.Unresolved {
		names = append(names, name.Name)
	}
	for node := range ast.Preorder(file) {
		if selector, ok := node.(*ast.SelectorExpr); ok && !selector.Sel.IsExported() {
			names = append(names, "."+selector.Sel.Name)
		}
	}
	return names
}

// declaredNames returns a file's own names, spelled as usedNames spells them.
func declaredNames(file *ast.File) (names []string) {
	for name := range file.Scope.Objects {
		names = append(names, name)
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.FuncDecl:
			names = append(names, "."+node.Name.Name)
		case *ast.StructType:
			for _, field := range node.Fields.List {
				for _, name := range field.Names {
					names = append(names, "."+name.Name)
				}
			}
		}
	}
	return names
}

func TestTheCoreUsesNothingInAFeaturesFile(t *testing.T) {
	files, features := sourceFiles("*.go"), map[string]string{}
	var inCore []string
	for file, tree := range files {
		for _, name := range declaredNames(tree) {
			if slices.Contains(coreFiles, file) {
				inCore = append(inCore, name, "."+name) // a type is a field's name where it is embedded
			} else {
				features[name] = file
			}
		}
	}
	for _, file := range coreFiles {
		for _, name := range usedNames(files[file]) {
			if features[name] != "" && !slices.Contains(inCore, name) {
				t.Errorf("%s uses %s from %s", file, name, features[name])
			}
		}
	}
}

func TestNoMessageNamesTheCommandOrItsFlags(t *testing.T) {
	ofTheCommand := regexp.MustCompile(`[ "]--[a-z]|alknet (vault|grant [ar]|key|init|phrase)`)
	for _, pattern := range []string{"*.go", "grant/*.go", "sqlite/*.go", "postgres/*.go", "internal/*/*.go"} {
		for file, tree := range sourceFiles(pattern) {
			for node := range ast.Preorder(tree) {
				if text, ok := node.(*ast.BasicLit); ok && ofTheCommand.MatchString(text.Value) {
					t.Errorf("%s has %s", file, text.Value)
				}
			}
		}
	}
}
