package runs

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// projectMarks are the entries that show a folder to be the root of a program's code.
var projectMarks = []string{"package.json", "node_modules", "pyproject.toml", "pyvenv.cfg"}

// programPaths returns what a strict run must read in order to be the program
// that it is: its script and packages, its interpreter, and the tools on its PATH.
func (e *execution) programPaths(env map[string]string, dir string, hidden []string) []string {
	var files, folders []string
	programs := []string{e.connector.Command[0]}
	for _, tool := range e.connector.Requirements.ExternalTools {
		if program := env[tool.Detect.EnvOverride]; isRegular(program) && isExecutable(program) {
			programs = append(programs, program)
		}
	}
	for _, program := range programs {
		files = append(files, program)
		if real, err := filepath.EvalSymlinks(program); err == nil && !e.connector.BuiltIn {
			folders = slices.Concat(folders, toolchain(filepath.Dir(program)), toolchain(filepath.Dir(real)), projects(real))
		}
	}
	for _, folder := range filepath.SplitList(env["PATH"]) {
		if filepath.IsAbs(folder) {
			folders = slices.Concat(folders, []string{folder}, toolchain(filepath.Clean(folder)))
		}
	}
	if !e.connector.BuiltIn {
		named := slices.DeleteFunc(absolute(dir, e.connector.Command[1:]), func(path string) bool { return !isRegular(path) })
		files = append(files, named...)
		if len(named) > 0 {
			folders = slices.Concat(folders, []string{filepath.Dir(named[0])}, projects(named[0]))
		} else {
			folders = append(folders, projects(filepath.Join(dir, "module"))...) // as for python -m
		}
	}
	// A script that lies in the owner's home must not open the whole of it.
	if home, err := os.UserHomeDir(); err == nil {
		hidden = append(slices.Clone(hidden), home)
	}
	return append(files, slices.DeleteFunc(folders, func(folder string) bool {
		return slices.ContainsFunc(hidden, func(path string) bool { return holds(folder, path) })
	})...)
}

// toolchain returns what goes with a folder of programs.
func toolchain(folder string) []string {
	prefix := filepath.Dir(folder)
	switch filepath.Base(folder) {
	case "bin":
		return absolute(prefix, []string{"lib", "lib64", "libexec", "pyvenv.cfg", "ssl/openssl.cnf", "ssl/cacert.pem"})
	case "shims": // of a version manager, such as pyenv
		return []string{prefix}
	}
	return nil
}

// projects returns the folders above a file in which its runtime looks for packages.
func projects(file string) (folders []string) {
	for folder := filepath.Dir(file); folder != filepath.Dir(folder); folder = filepath.Dir(folder) {
		for _, mark := range projectMarks {
			if _, err := os.Stat(filepath.Join(folder, mark)); err == nil {
				folders = append(folders, folder, filepath.Join(folder, mark))
			}
		}
	}
	return folders
}

func isExecutable(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&0o111 != 0
}

func holds(folder, path string) bool {
	for _, name := range []*string{&folder, &path} {
		if real, err := filepath.EvalSymlinks(*name); err == nil {
			*name = real
		}
	}
	return strings.HasPrefix(path+"/", strings.TrimSuffix(folder, "/")+"/")
}
