package released

import (
	"go/ast"
	"go/constant"
	"go/parser"
	"go/token"
	"go/types"
	"reflect"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

// addPackage describes a package's exported names.
func (f facts) addPackage(pkg *types.Package) {
	for _, name := range pkg.Scope().Names() {
		object, subject := pkg.Scope().Lookup(name), "go "+pkg.Name()+"."+name
		if !object.Exported() {
			continue
		}
		switch object := object.(type) {
		case *types.Const:
			f.add(subject, "const %s", typeText(object.Type()))
			if object.Val().Kind() == constant.String { // a number is a limit, which may be raised
				f.add(subject, "value %s", object.Val().ExactString())
			}
		case *types.Var:
			f.add(subject, "var %s", typeText(object.Type()))
		case *types.Func:
			f.add(subject, "%s", typeText(object.Type()))
		case *types.TypeName:
			f.addType(subject, object.Type())
		}
	}
}

func (f facts) addType(subject string, typ types.Type) {
	if structure, ok := typ.Underlying().(*types.Struct); ok {
		f.add(subject, "type struct")
		f.addFields(subject, structure)
	} else {
		// An interface is one fact, since a new method breaks whoever implements it.
		f.add(subject, "type %s", typeText(typ.Underlying()))
	}
	for receiver, typ := range map[string]types.Type{"value": typ, "pointer": types.NewPointer(typ)} {
		for method := range types.NewMethodSet(typ).Methods() {
			if method.Obj().Exported() {
				f.add(subject, "%s method %s %s", receiver, method.Obj().Name(), typeText(method.Type()))
			}
		}
	}
}

func (f facts) addFields(subject string, structure *types.Struct) {
	for i := range structure.NumFields() {
		field := structure.Field(i)
		if field.Exported() {
			f.add(subject, "%s", strings.TrimSpace("field "+field.Name()+" "+typeText(field.Type())+" "+jsonName(structure, i)))
		}
		if inner, ok := field.Type().Underlying().(*types.Struct); ok && field.Embedded() && !field.Exported() {
			f.addFields(subject, inner)
		}
	}
}

func jsonName(structure *types.Struct, field int) string {
	name, _, _ := strings.Cut(reflect.StructTag(structure.Tag(field)).Get("json"), ",")
	return name
}

// typeText leaves out the names of parameters, on which no caller depends.
func typeText(typ types.Type) string {
	signature, ok := typ.(*types.Signature)
	if !ok {
		return types.TypeString(typ, (*types.Package).Name)
	}
	list := func(tuple *types.Tuple, variadic bool) string {
		var texts []string
		for v := range tuple.Variables() {
			texts = append(texts, typeText(v.Type()))
		}
		last := len(texts) - 1
		if variadic {
			texts[last] = "..." + strings.TrimPrefix(texts[last], "[]")
		}
		return "(" + strings.Join(texts, ", ") + ")"
	}
	return "func" + list(signature.Params(), signature.Variadic()) + " " + list(signature.Results(), false)
}

func TestABreakIsFoundAndAnAdditionIsNot(t *testing.T) {
	const release = "package p\nconst Gone = `gone`\ntype Note struct { ID string `json:\"id\"` }\n" +
		"func (n Note) Size(unit int) int\ntype Store interface{ Close() }\n"
	describe := func(code string) facts {
		positions, described := token.NewFileSet(), facts{}
		file := Got(parser.ParseFile(positions, "p.go", code, 0))(t)
		config := types.Config{IgnoreFuncBodies: true}
		described.addPackage(Got(config.Check("p", positions, []*ast.File{file}, nil))(t))
		return described
	}
	released := parseFacts(describe(release).String())
	for _, change := range []struct {
		from, to string
		breaks   bool
	}{
		{"const Gone", "const Lost", true},
		{"`gone`", "`lost`", true},
		{"ID string", "ID int", true},
		{`json:"id"`, `json:"key"`, true},
		{"unit int", "unit, scale int", true},
		{"n Note", "n *Note", true},
		{"Close()", "Close(); Open()", true},
		{"unit int", "scale int", false},
		{"ID string", "Text string; ID string", false},
		{"type Store", "func (Note) Empty() bool\nvar New int\ntype Store", false},
	} {
		missing := released.missingFrom(describe(strings.Replace(release, change.from, change.to, 1)))
		if len(missing) > 0 != change.breaks {
			t.Errorf("%q to %q: missing %q, want a break: %v", change.from, change.to, missing, change.breaks)
		}
	}
}
