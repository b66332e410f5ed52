// Package style_test holds the rules of style that no linter checks.
package style_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// hidesAStep reports whether an if statement opens with a statement that sets nothing which its condition reads.
func hidesAStep(s *ast.IfStmt) bool {
	var targets []ast.Expr
	switch init := s.Init.(type) {
	case nil:
		return false
	case *ast.AssignStmt:
		targets = init.Lhs
	case *ast.IncDecStmt:
		targets = []ast.Expr{init.X}
	}
	for node := range ast.Preorder(s.Cond) {
		read, ok := node.(ast.Expr)
		if ok && slices.ContainsFunc(targets, func(set ast.Expr) bool { return types.ExprString(set) == types.ExprString(read) }) {
			return false
		}
	}
	return true
}

func hiddenSteps(t *testing.T, path string, source any) (found []token.Position) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, path, source, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		if s, ok := node.(*ast.IfStmt); ok && hidesAStep(s) {
			found = append(found, files.Position(s.Pos()))
		}
	}
	return found
}

func TestNoStepIsHiddenInAnIf(t *testing.T) {
	const sample = "package p; func f() { if a = 1; b {}; if g(); b {}; if a = 1; a > b {} }"
	if found := hiddenSteps(t, "sample.go", sample); len(found) != 2 {
		t.Fatalf("the check finds %d of the sample's 2", len(found))
	}
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		for _, at := range hiddenSteps(t, path, nil) {
			t.Errorf("%s: the condition reads nothing that the statement before it sets; give that a line of its own", at)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}
