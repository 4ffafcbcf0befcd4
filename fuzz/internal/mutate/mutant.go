package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A mutant is a source file with one change.
type mutant struct {
	path    string
	content []byte
	name    string
}

// with returns the mutant that has replacement for the size bytes at a position.
func (s *source) with(at token.Pos, size int, replacement string) mutant {
	offset := s.lines.Offset(at)
	content := slices.Concat(s.text[:offset], []byte(replacement), s.text[offset+size:])
	line := bytes.Split(content, []byte("\n"))[s.lines.Line(at)-1]
	line, _, _ = bytes.Cut(line, []byte(" // "))
	return mutant{s.path, content, s.nameAt(at, string(line))}
}

// replacements is what each of gremlins' kinds of mutant makes of an operator.
// Its report gives only the kind.
var replacements = map[string]map[string]string{
	"ARITHMETIC_BASE":       {"+": "-", "-": "+", "*": "/", "/": "*", "%": "*"},
	"CONDITIONALS_BOUNDARY": {"<": "<=", "<=": "<", ">": ">=", ">=": ">"},
	"CONDITIONALS_NEGATION": {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"},
	"INCREMENT_DECREMENT":   {"++": "--", "--": "++"},
	"INVERT_BITWISE":        {"&": "|", "|": "&", "^": "&", "&^": "&", "<<": ">>", ">>": "<<"},
	"INVERT_LOGICAL":        {"&&": "||", "||": "&&"},
}

// changeOperator makes the mutant that gremlins reports at a line and column.
func (s *source) changeOperator(kind string, line, column int) (mutant, error) {
	at := s.lines.LineStart(line) + token.Pos(column-1)
	rest := string(s.text[s.lines.Offset(at):])
	for _, size := range []int{2, 1} {
		if replacement, ok := replacements[kind][rest[:size]]; ok {
			return s.with(at, size, replacement), nil
		}
	}
	return mutant{}, fmt.Errorf("%s:%d:%d has no operator for %s", s.path, line, column, kind)
}

// leftByGremlins returns the mutants of a report that were not killed, and the
// number of all. One that timed out is left too, since the machine may have been busy.
func leftByGremlins(library, path string) (left []mutant, total int, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, 0, err
	}
	var report struct {
		Files []struct {
			Name      string `json:"file_name"`
			Mutations []struct {
				Type, Status string
				Line, Column int
			}
		}
	}
	if err := json.Unmarshal(text, &report); err != nil {
		return nil, 0, err
	}
	for _, file := range report.Files {
		s, err := readSource(filepath.Join(library, file.Name))
		if err != nil {
			return nil, 0, err
		}
		total += len(file.Mutations)
		for _, reported := range file.Mutations {
			if reported.Status == "KILLED" {
				continue
			}
			m, err := s.changeOperator(reported.Type, reported.Line, reported.Column)
			if err != nil {
				return nil, 0, err
			}
			left = append(left, m)
		}
	}
	if total == 0 {
		return nil, 0, errors.New("gremlins reported no mutant")
	}
	return left, total, nil
}

var wipers = []string{"Wipe", "wipe", "Clear", "clear", "clearStack", "Collect", "destroy", "Purge", "Zero"}

func isWipe(node ast.Node) bool {
	var call *ast.CallExpr
	switch statement := node.(type) {
	case *ast.DeferStmt:
		call = statement.Call
	case *ast.ExprStmt:
		call, _ = statement.X.(*ast.CallExpr)
	}
	if call == nil {
		return false
	}
	name, _ := call.Fun.(*ast.Ident)
	if method, ok := call.Fun.(*ast.SelectorExpr); ok {
		name = method.Sel
	}
	return name != nil && slices.Contains(wipers, name.Name)
}

// withoutWipes returns a mutant for each wipe. The statement stays where it never
// runs, so that no variable is left unused and the mutant builds.
func (s *source) withoutWipes() (mutants []mutant) {
	for node := range ast.Preorder(s.tree) {
		if isWipe(node) {
			statement := s.text[s.lines.Offset(node.Pos()):s.lines.Offset(node.End())]
			mutants = append(mutants, s.with(node.Pos(), len(statement), fmt.Sprintf("if false { %s }", statement)))
		}
	}
	return mutants
}

func withoutWipes(library string) (mutants []mutant, err error) {
	err = filepath.WalkDir(library, func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		s, err := readSource(path)
		if err == nil {
			mutants = append(mutants, s.withoutWipes()...)
		}
		return err
	})
	return mutants, err
}
