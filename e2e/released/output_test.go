package released

import (
	"cmp"
	"go/ast"
	"go/constant"
	"go/types"
	"slices"
	"strings"
)

// printer is the one function through which --json prints.
const printer = "printJSON"

// output works out from the source what a command can print with --json. Running
// the command would show only the fields that are set, in the cases that were tried.
type output struct {
	*source
	visited map[ast.Node]bool
	printed []ast.Expr
	// passed holds the arguments that each parameter gets, and bound the types
	// that each type parameter stands for.
	passed map[types.Object][]ast.Expr
	bound  map[*types.TypeParam][]types.Type
}

// addOutput describes the JSON of the command that has this one-line help.
func (f facts) addOutput(subject string, code *source, short string) {
	o := &output{source: code, visited: map[ast.Node]bool{}, passed: map[types.Object][]ast.Expr{}, bound: map[*types.TypeParam][]types.Type{}}
	for _, definition := range code.definitionsOf(short) {
		o.follow(definition)
	}
	seen := map[ast.Expr]bool{}
	for i := 0; i < len(o.printed); i++ {
		value := o.printed[i]
		if seen[value] {
			continue
		}
		seen[value] = true
		if name, ok := value.(*ast.Ident); ok && isAny(o.info.TypeOf(value)) {
			o.printed = append(o.printed, o.passed[o.info.Uses[name]]...)
			continue
		}
		o.flatten(o.info.TypeOf(value), "", nil, func(path, kind string) { f.add(subject, "prints %s %s", cmp.Or(path, "."), kind) })
	}
}

func isAny(typ types.Type) bool {
	_, generic := typ.(*types.TypeParam)
	return !generic && types.IsInterface(typ)
}

// definitionsOf returns the code that makes a command: the call to which its
// one-line help is passed, or else the function that holds that text.
func (s *source) definitionsOf(short string) (found []ast.Node) {
	isShort := func(e ast.Expr) bool {
		value := s.info.Types[e].Value
		return value != nil && value.Kind() == constant.String && constant.StringVal(value) == short
	}
	for _, function := range s.declarations {
		for node := range ast.Preorder(function) {
			if call, ok := node.(*ast.CallExpr); ok && slices.ContainsFunc(call.Args, isShort) {
				found = append(found, call)
			} else if pair, ok := node.(*ast.KeyValueExpr); ok && isShort(pair.Value) {
				found = append(found, function)
			} else if set, ok := node.(*ast.AssignStmt); ok && slices.ContainsFunc(set.Rhs, isShort) {
				found = append(found, function)
			}
		}
	}
	return found
}

// follow visits code and every function of the command line that it names.
func (o *output) follow(code ast.Node) {
	if o.visited[code] {
		return
	}
	o.visited[code] = true
	for node := range ast.Preorder(code) {
		switch node := node.(type) {
		case *ast.CallExpr:
			o.noteCall(node)
		case *ast.Ident:
			function, ok := o.info.Uses[node].(*types.Func)
			// The demo runs other commands through NewRoot, but does not print their JSON.
			if !ok || o.declarations[function.Origin()] == nil || function.Name() == "NewRoot" {
				continue
			}
			generic := function.Origin().Signature()
			o.bind(generic.TypeParams(), o.info.Instances[node].TypeArgs)
			if generic.RecvTypeParams().Len() > 0 {
				if receiver, ok := pointee(function.Signature().Recv().Type()).(*types.Named); ok {
					o.bind(generic.RecvTypeParams(), receiver.TypeArgs())
				}
			}
			o.follow(o.declarations[function.Origin()])
		}
	}
}

func (o *output) bind(parameters *types.TypeParamList, arguments *types.TypeList) {
	for i := range min(parameters.Len(), arguments.Len()) {
		o.bound[parameters.At(i)] = append(o.bound[parameters.At(i)], arguments.At(i))
	}
}

func (o *output) noteCall(call *ast.CallExpr) {
	name, _ := call.Fun.(*ast.Ident)
	if selector, ok := call.Fun.(*ast.SelectorExpr); ok {
		name = selector.Sel
	}
	function, ok := o.info.Uses[name].(*types.Func)
	if !ok {
		return
	}
	if strings.EqualFold(function.Name(), printer) {
		o.printed = append(o.printed, call.Args[0])
	}
	parameters := function.Origin().Signature().Params()
	for i := range min(parameters.Len(), len(call.Args)) {
		o.passed[parameters.At(i)] = append(o.passed[parameters.At(i)], call.Args[i])
	}
}

func pointee(typ types.Type) types.Type {
	if pointer, ok := types.Unalias(typ).(*types.Pointer); ok {
		return types.Unalias(pointer.Elem())
	}
	return types.Unalias(typ)
}

// flatten reports each member of a type's JSON form. A member whose type is a
// struct of pkg/ is given by that name, since the struct's own facts guard it.
func (o *output) flatten(typ types.Type, path string, within []types.Type, report func(path, kind string)) {
	if typ = pointee(typ); slices.Contains(within, typ) {
		return
	}
	within = append(within, typ)
	if parameter, ok := typ.(*types.TypeParam); ok {
		for _, argument := range o.bound[parameter] {
			o.flatten(argument, path, within, report)
		}
		return
	}
	if named, ok := typ.(*types.Named); ok {
		_, isStruct := named.Underlying().(*types.Struct)
		encoder, _, _ := types.LookupFieldOrMethod(named, true, nil, "MarshalJSON")
		public := named.Obj().Pkg() != nil && strings.HasPrefix(named.Obj().Pkg().Path(), publicPrefix)
		if member := path != "" && path != ".data[]"; member && isStruct && public || encoder != nil && (member || !public) {
			report(path, typeText(named))
			return
		}
	}
	switch typ := typ.Underlying().(type) {
	case *types.Struct:
		o.flattenFields(typ, path, within, report)
	case *types.Slice:
		o.flatten(typ.Elem(), path+"[]", within, report)
	case *types.Map:
		o.flatten(typ.Elem(), path+".*", within, report)
	case *types.Basic:
		if typ.Info()&types.IsInteger != 0 {
			report(path, "integer")
		} else {
			report(path, typ.Name())
		}
	default:
		report(path, "any")
	}
}

func (o *output) flattenFields(structure *types.Struct, path string, within []types.Type, report func(path, kind string)) {
	for i := range structure.NumFields() {
		field, name := structure.Field(i), jsonName(structure, i)
		inner, isStruct := pointee(field.Type()).Underlying().(*types.Struct)
		if field.Embedded() && name == "" && isStruct {
			o.flattenFields(inner, path, within, report) // its members are printed as this struct's own
		} else if field.Embedded() && name == "" {
			o.flatten(field.Type(), path, within, report)
		} else if field.Exported() && name != "-" {
			o.flatten(field.Type(), path+"."+cmp.Or(name, field.Name()), within, report)
		}
	}
}
