package cli

import (
	"bytes"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/records"
	"pdpp/internal/cli/ui"
)

func newTree() *cobra.Command { return NewRoot(&cmdutil.Factory{IO: ui.New(nil, nil, nil)}) }

// visibleCommands returns cmd and all beneath it, in the order of the help.
func visibleCommands(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, child := range cmd.Commands() {
		if !child.Hidden {
			all = append(all, visibleCommands(child)...)
		}
	}
	return all
}

var (
	shellWord  = regexp.MustCompile(`#.*|\$\(|[0-9]?[|;&<>()]+|(?:'[^']*'|"[^"]*"|[^\s'"|;&<>()])+`)
	shellBreak = regexp.MustCompile(`^(#|\$\($|[0-9]?[|;&<>()])`)
	ownProgram = regexp.MustCompile(`^(bin/)?pdppctl$`)
)

// invocations returns the arguments of each pdppctl command in a shell script.
func invocations(script string) (all [][]string) {
	for line := range strings.SplitSeq(strings.NewReplacer("\\\n", " ", "$(", " $( ").Replace(script), "\n") {
		words := shellWord.FindAllString(line, -1)
		for i, word := range words {
			starts := i == 0 || words[i-1] == "$" || shellBreak.MatchString(words[i-1]) || strings.Contains(words[i-1], "=")
			if !starts || !ownProgram.MatchString(word) {
				continue
			}
			var args []string
			for _, arg := range words[i+1:] {
				if shellBreak.MatchString(arg) {
					break
				}
				if len(arg) > 1 && (arg[0] == '\'' || arg[0] == '"') {
					arg = arg[1 : len(arg)-1]
				}
				args = append(args, arg)
			}
			all = append(all, args)
		}
	}
	return all
}

// accept checks a command line as far as can be done without running it, and
// returns the path of its command.
func accept(args []string) (string, error) {
	root := newTree()
	cmd, rest, err := root.Find(records.KeepExclusions(root, args))
	if err == nil {
		err = cmd.ParseFlags(rest)
	}
	if err == nil {
		err = cmd.ValidateArgs(cmd.Flags().Args())
	}
	if err == nil {
		err = cmd.ValidateFlagGroups()
	}
	if err != nil {
		return "", fmt.Errorf("pdppctl %s: %w", strings.Join(args, " "), err)
	}
	return cmd.CommandPath(), nil
}

func TestEveryCommandHasAnExampleThatParses(t *testing.T) {
	for _, cmd := range visibleCommands(newTree()) {
		shown := false
		for _, args := range invocations(cmd.Example) {
			path, err := accept(args)
			if err != nil {
				t.Errorf("an example of %s: %v", cmd.CommandPath(), err)
			}
			shown = shown || strings.HasPrefix(path+" ", cmd.CommandPath()+" ")
		}
		if !shown {
			t.Errorf("%s has no example of itself", cmd.CommandPath())
		}
	}
}

func TestHelpFitsEightyColumns(t *testing.T) {
	for _, cmd := range visibleCommands(newTree()) {
		var out bytes.Buffer
		args := append(strings.Fields(cmd.CommandPath())[1:], "--help")
		if exit := Run(t.Context(), ui.New(nil, &out, &out), args); exit != 0 || !strings.Contains(out.String(), "Examples:") {
			t.Errorf("%s --help exits %d:\n%s", cmd.CommandPath(), exit, &out)
		}
		for line := range strings.SplitSeq(out.String(), "\n") {
			if ansi.StringWidth(line) > 80 {
				t.Errorf("%s --help has a line of %d columns:\n%s", cmd.CommandPath(), ansi.StringWidth(line), line)
			}
		}
	}
}

func TestCommandsKeepToTheConventions(t *testing.T) {
	summary := regexp.MustCompile(`^[A-Z].*[^.]$`)
	for _, cmd := range visibleCommands(newTree())[1:] {
		for broken, isBroken := range map[string]bool{
			"needs a summary with a capital and no full stop": !summary.MatchString(cmd.Short),
			"is under no heading of the top-level help":       !cmd.Parent().HasParent() && cmd.GroupID == "",
			"takes an id and does not complete it":            slices.ContainsFunc(strings.Fields(cmd.Use)[1:], namesAnID) && cmd.ValidArgsFunction == nil,
			"takes --confirm-id without --yes":                cmd.Flags().Lookup("confirm-id") != nil && cmd.Flags().Lookup("yes") == nil,
			"is not also called ls":                           cmd.Name() == "list" && !cmd.HasAlias("ls"),
		} {
			if isBroken {
				t.Errorf("%s %s", cmd.CommandPath(), broken)
			}
		}
	}
}

func namesAnID(word string) bool {
	return slices.Contains([]string{"ID", "RUN", "JOB", "KEY"}, strings.Trim(word, "[]"))
}

func TestAdviceNamesRealCommands(t *testing.T) {
	advice := regexp.MustCompile(`"pdppctl((?: [a-z][a-z-]*)+)([^"\\\n]*)`)
	flagName := regexp.MustCompile(` --([a-z-]+)`)
	root, checked := newTree(), 0
	err := filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".go" || strings.HasSuffix(path, "_test.go") {
			return err
		}
		source, err := os.ReadFile(path)
		for _, match := range advice.FindAllStringSubmatch(string(source), -1) {
			checked++
			cmd, rest, _ := root.Find(strings.Fields(match[1]))
			isWrong := cmd.HasSubCommands() && len(rest) > 0
			for _, name := range flagName.FindAllStringSubmatch(match[2], -1) {
				isWrong = isWrong || !cmd.HasSubCommands() && cmd.Flag(name[1]) == nil
			}
			if isWrong {
				t.Errorf("%s: there is no %s", path, match[0][1:])
			}
		}
		return err
	})
	if err != nil || checked == 0 {
		t.Errorf("%d commands checked: %v", checked, err)
	}
}

func TestCommandsInTheDocsParse(t *testing.T) {
	var pages []string
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md", "docs/*/*/*.md"} {
		found, _ := filepath.Glob("../../" + pattern)
		pages = append(pages, found...)
	}
	block := regexp.MustCompile("(?ms)^ *```(?:sh|console)\n(.*?)^ *```")
	checked := 0
	for _, page := range pages {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range block.FindAllSubmatch(text, -1) {
			for _, args := range invocations(string(match[1])) {
				checked++
				if _, err := accept(args); err != nil {
					t.Errorf("%s: %v", filepath.Base(page), err)
				}
			}
		}
	}
	if checked == 0 {
		t.Error("no commands were found in the docs")
	}
}

func TestTopLevelCommandsGoByTheirListedNames(t *testing.T) {
	for _, command := range topLevel() {
		if built := command.New(&cmdutil.Factory{IO: ui.New(nil, nil, nil)}); built.Name() != command.Name {
			t.Errorf("%s is listed as %s", built.Name(), command.Name)
		}
	}
}
