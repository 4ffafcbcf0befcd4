package main

import (
	"cmp"
	_ "embed"
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strings"
)

// switchHelpers is the source of the functions that a rewritten file calls. Each
// package gets a copy, under its own package clause.
//
//go:embed switches.go.txt
var switchHelpers string

// A rewriter puts every bug that it can think of into a file at once, each behind a
// switch that a variable of the environment turns on. The tests are then built only
// once, where a build for each bug would take hours.
type rewriter struct {
	*source
	// names has the name of each switch so far, in this file and in earlier ones. A
	// switch's number is its position.
	names []string
	edits []edit
}

// An edit puts text in the place of size bytes.
type edit struct {
	offset, size int
	text         string
	order        int // among the edits at one offset
}

// rewrite returns the file's text with its switches, and adds their names to the list.
func (s *source) rewrite(names []string) (text []byte, allNames []string) {
	r := &rewriter{source: s, names: names}
	for _, declaration := range s.tree.Decls {
		if function, ok := declaration.(*ast.FuncDecl); ok {
			ast.Inspect(function, r.visit)
		}
	}
	slices.SortFunc(r.edits, func(a, b edit) int { return cmp.Or(a.offset-b.offset, a.order-b.order) })
	done := 0
	for _, e := range r.edits {
		text = append(text, s.text[done:e.offset]...)
		text = append(text, e.text...)
		done = e.offset + e.size
	}
	return append(text, s.text[done:]...), r.names
}

// wrap adds a switch around a node. Its number takes the place of %d in before.
// A node must be wrapped before the nodes inside it are.
func (r *rewriter) wrap(node ast.Node, name, before, after string) {
	number := len(r.names)
	r.names = append(r.names, r.nameAt(node.Pos(), name))
	r.edits = append(r.edits,
		edit{offset: r.lines.Offset(node.Pos()), text: fmt.Sprintf(before, number), order: 2*number + 1},
		edit{offset: r.lines.Offset(node.End()), text: after, order: -2*number - 1})
}

// replace changes text inside the node that was wrapped last.
func (r *rewriter) replace(at token.Pos, size int, text string) {
	r.edits = append(r.edits, edit{r.lines.Offset(at), size, text, 2 * len(r.names)})
}

// quote returns the first line of a node's text.
func (r *rewriter) quote(node ast.Node) string {
	line, _, _ := strings.Cut(string(r.text[r.lines.Offset(node.Pos()):r.lines.Offset(node.End())]), "\n")
	return line
}

func (r *rewriter) visit(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.GenDecl:
		return node.Tok != token.CONST
	case *ast.FuncDecl:
		r.skipLastStep(node.Type, node.Body)
	case *ast.FuncLit:
		r.skipLastStep(node.Type, node.Body)
	case *ast.BlockStmt:
		r.skipSteps(node.List)
	case *ast.CaseClause:
		r.skipSteps(node.Body)
	case *ast.IfStmt:
		r.force(node.Cond, false)
		if !leaves(node.Body) {
			r.force(node.Cond, true)
		}
	case *ast.SwitchStmt:
		r.skipCases(node)
	case *ast.ReturnStmt:
		r.forceAnswers(node)
	case *ast.BinaryExpr:
		r.changeOperands(node)
	case *ast.CallExpr:
		r.changeCall(node)
	}
	return true
}

// force makes a condition always or never hold.
func (r *rewriter) force(condition ast.Expr, value bool) {
	both, isBinary := ast.Unparen(condition).(*ast.BinaryExpr)
	// "a || b" is never true only if a never is, and that has its own switch.
	operandsSuffice := isBinary && (both.Op == token.LOR && !value || both.Op == token.LAND && value)
	if operandsSuffice || testsAnError(condition) {
		return
	}
	name := map[bool]string{false: "never ", true: "always "}[value] + r.quote(condition)
	r.wrap(condition, name, fmt.Sprintf("mutantForce(%%d, %t, ", value), ")")
}

// testsAnError reports whether a condition compares an error with nil. Most of those
// only pass on a failure of the disk or the database, and are no guard.
func testsAnError(condition ast.Expr) bool {
	left, right, isEquality := strings.Cut(strings.Replace(types.ExprString(condition), " != ", " == ", 1), " == ")
	return isEquality && strings.HasPrefix(left, "err") && right == "nil"
}

// leaves reports whether a block ends with a return, a break or a continue.
func leaves(block *ast.BlockStmt) bool {
	if len(block.List) == 0 {
		return false
	}
	switch block.List[len(block.List)-1].(type) {
	case *ast.ReturnStmt, *ast.BranchStmt:
		return true
	}
	return false
}

func (r *rewriter) skipCases(statement *ast.SwitchStmt) {
	if statement.Tag != nil {
		return
	}
	for _, clause := range statement.Body.List {
		for _, condition := range clause.(*ast.CaseClause).List {
			r.force(condition, false)
		}
	}
}

// forceAnswers fixes the result of a comparison that a function returns.
func (r *rewriter) forceAnswers(statement *ast.ReturnStmt) {
	for _, result := range statement.Results {
		if comparison, ok := result.(*ast.BinaryExpr); ok && comparison.Op.Precedence() <= token.EQL.Precedence() {
			r.force(comparison, false)
			r.force(comparison, true)
		}
	}
}

var neighbours = map[token.Token]token.Token{token.LSS: token.LEQ, token.LEQ: token.LSS, token.GTR: token.GEQ, token.GEQ: token.GTR}

// changeOperands leaves out each side of && and ||, and moves a boundary by one.
func (r *rewriter) changeOperands(e *ast.BinaryExpr) {
	if e.Op == token.LAND || e.Op == token.LOR {
		r.force(e.X, e.Op == token.LAND)
		r.force(e.Y, e.Op == token.LAND)
		return
	}
	// "len(x) >= 0" would only repeat the switch that makes the condition always hold.
	asksIfEmpty := strings.HasPrefix(r.quote(e.X), "len(") && r.quote(e.Y) == "0"
	if other, isBoundary := neighbours[e.Op]; isBoundary && !asksIfEmpty {
		r.wrap(e, fmt.Sprintf("%s %s %s", r.quote(e.X), other, r.quote(e.Y)), "mutantBoundary(%d, ", ")")
		r.replace(e.OpPos, len(e.Op.String()), fmt.Sprintf(", %q,", e.Op))
	}
}

// changeCall lets a prefix or suffix match anywhere, and leaves out each of several
// steps whose errors are gathered by one call.
func (r *rewriter) changeCall(call *ast.CallExpr) {
	switch function := types.ExprString(call.Fun); function {
	case "strings.HasPrefix", "strings.HasSuffix", "bytes.HasPrefix", "bytes.HasSuffix":
		library, _, _ := strings.Cut(function, ".")
		r.wrap(call, "anywhere "+r.quote(call), "mutantAnywhere(%d, "+library+".Contains, ", "")
		r.replace(call.Lparen, 1, ", ")
	case "errors.Join":
		for _, step := range calls(call.Args) {
			r.wrap(step, "without "+r.quote(step), "mutantStep(%d, func() error { return ", " })")
		}
	case "cmp.Or":
		for _, step := range calls(call.Args) {
			r.wrap(step, "without "+r.quote(step), "mutantZero(%d, ", ")")
		}
	}
}

func calls(expressions []ast.Expr) []ast.Expr {
	return slices.DeleteFunc(slices.Clone(expressions), func(e ast.Expr) bool {
		_, isCall := e.(*ast.CallExpr)
		return !isCall
	})
}

// skipSteps leaves out each statement that declares nothing and has no branches.
func (r *rewriter) skipSteps(statements []ast.Stmt) {
	for _, statement := range statements {
		if step := stepOf(statement); step != nil && !strings.HasPrefix(r.quote(step), "panic(") {
			r.wrap(statement, "without "+r.quote(step), "if !mutantIsOn(%d) { ", " }")
		}
	}
}

// stepOf returns the part of a statement that does its work, or nil if the statement
// cannot be left out.
func stepOf(statement ast.Stmt) ast.Node {
	switch s := statement.(type) {
	case *ast.ExprStmt, *ast.DeferStmt, *ast.IncDecStmt:
		return s
	case *ast.AssignStmt:
		if s.Tok != token.DEFINE {
			return s
		}
	case *ast.IfStmt:
		if s.Init != nil && s.Else == nil && testsAnError(s.Cond) {
			return s.Init
		}
	}
	return nil
}

// skipLastStep leaves out the call that ends a function of several steps, if all
// that the function returns is that call's error.
func (r *rewriter) skipLastStep(signature *ast.FuncType, body *ast.BlockStmt) {
	if body == nil || len(body.List) < 2 || signature.Results.NumFields() != 1 || r.quote(signature.Results.List[0].Type) != "error" {
		return
	}
	if last, ok := body.List[len(body.List)-1].(*ast.ReturnStmt); ok && len(calls(last.Results)) == 1 {
		r.wrap(last, "without "+r.quote(last.Results[0]), "if mutantIsOn(%d) { return nil }; ", "")
	}
}
