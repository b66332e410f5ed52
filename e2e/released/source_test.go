package released

import (
	"bytes"
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

const (
	publicPrefix = "pdpp/pkg/"
	cliPrefix    = "pdpp/internal/cli"
)

// source is the types of pkg/, and the syntax and types of the command line.
type source struct {
	public []*types.Package
	files  []*ast.File
	info   types.Info
	// declarations holds the command line's functions.
	declarations map[types.Object]*ast.FuncDecl
}

type importFunc func(path string) (*types.Package, error)

func (f importFunc) Import(path string) (*types.Package, error) { return f(path) }

func loadSource(t *testing.T) *source {
	list := exec.Command("go", "list", "-export", "-deps", "-json=ImportPath,Dir,Export,GoFiles", publicPrefix+"...", cliPrefix)
	list.Stderr = os.Stderr
	listed := json.NewDecoder(bytes.NewReader(Got(list.Output())(t)))

	s := &source{declarations: map[types.Object]*ast.FuncDecl{}, info: types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
		Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{},
	}}
	positions, exports, checked := token.NewFileSet(), map[string]string{}, map[string]*types.Package{}
	compiled := importer.ForCompiler(positions, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) })
	config := types.Config{Importer: importFunc(func(path string) (*types.Package, error) {
		if pkg := checked[path]; pkg != nil {
			return pkg, nil
		}
		return compiled.Import(path)
	})}
	for listed.More() { // each package comes after those that it imports
		var pkg struct {
			ImportPath, Dir, Export string
			GoFiles                 []string
		}
		Got(0, listed.Decode(&pkg))(t)
		exports[pkg.ImportPath] = pkg.Export
		switch {
		case strings.HasPrefix(pkg.ImportPath, publicPrefix):
			s.public = append(s.public, Got(compiled.Import(pkg.ImportPath))(t))
		case strings.HasPrefix(pkg.ImportPath, cliPrefix):
			var files []*ast.File
			for _, name := range pkg.GoFiles {
				files = append(files, Got(parser.ParseFile(positions, filepath.Join(pkg.Dir, name), nil, parser.SkipObjectResolution))(t))
			}
			checked[pkg.ImportPath] = Got(config.Check(pkg.ImportPath, positions, files, &s.info))(t)
			s.files = append(s.files, files...)
		}
	}
	for _, file := range s.files {
		for _, declaration := range file.Decls {
			if function, ok := declaration.(*ast.FuncDecl); ok {
				s.declarations[s.info.Defs[function.Name]] = function
			}
		}
	}
	return s
}

// exports reports whether a package in pkg/ has that name.
func (s *source) exports(name string) bool {
	for _, pkg := range s.public {
		if token.IsExported(name) && pkg.Scope().Lookup(name) != nil {
			return true
		}
	}
	return false
}
