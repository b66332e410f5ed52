package cli

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
)

var updateDocs = flag.Bool("update", false, "rewrite the generated parts of commands.md and errors.md in docs/reference")

const regenerate = "go test ./internal/cli -run GeneratedDocs -update"

// generatedFrom is the line of a page below which everything is generated.
const generatedFrom = "<!-- The rest is generated: " + regenerate + " -->\n"

func TestGeneratedDocs(t *testing.T) {
	for page, generated := range map[string]string{"commands.md": commandReference(), "errors.md": errorReference()} {
		path := "../../docs/reference/" + page
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		written, current, found := strings.Cut(string(text), generatedFrom)
		switch {
		case !found:
			t.Errorf("%s lacks the line %s", page, generatedFrom)
		case *updateDocs:
			if err := os.WriteFile(path, []byte(written+generatedFrom+generated), 0o644); err != nil {
				t.Error(err)
			}
		case current != generated:
			t.Errorf("%s is out of date; run %s\n%s", page, regenerate, cmp.Diff(current, generated))
		}
	}
}

func commandReference() string {
	var page strings.Builder
	root := newTree()
	page.WriteString("\n## Global flags\n")
	writeFlags(&page, root.PersistentFlags())
	families := slices.DeleteFunc(slices.Clone(root.Commands()), func(cmd *cobra.Command) bool { return cmd.Hidden || cmd.Name() == "help" })
	page.WriteString("\n## Index\n\n| Command | Purpose |\n|---|---|\n")
	for _, family := range families {
		fmt.Fprintf(&page, "| [%s](#%[1]s) | %s |\n", family.Name(), family.Short)
	}
	for _, family := range families {
		for _, cmd := range visibleCommands(family) {
			writeCommand(&page, cmd)
		}
	}
	return page.String()
}

func writeCommand(page *strings.Builder, cmd *cobra.Command) {
	heading := "###"
	if !cmd.Parent().HasParent() {
		heading = "##"
	}
	fmt.Fprintf(page, "\n%s %s\n\n", heading, strings.TrimPrefix(cmd.CommandPath(), "pdppctl "))
	if !cmd.HasSubCommands() {
		fmt.Fprintf(page, "`%s`\n\n", strings.TrimSuffix(cmd.UseLine(), " [flags]"))
	}
	description := cmd.Long
	if description == "" {
		description = cmd.Short + "."
	}
	page.WriteString(markdown(description))
	if cmd.HasSubCommands() {
		return
	}
	writeFlags(page, cmd.NonInheritedFlags())
	fmt.Fprintf(page, "\n```sh\n%s\n```\n", strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n")[1:])
}

// markdown turns help's indented lines into code blocks, and keeps the rest text.
func markdown(help string) string {
	var out strings.Builder
	inBlock := false
	for line := range strings.Lines(help + "\n") {
		indented := strings.HasPrefix(line, "  ")
		if indented != inBlock {
			out.WriteString("```\n")
		}
		if inBlock = indented; inBlock {
			out.WriteString(line[2:])
		} else {
			out.WriteString(escapeMarkdown(line))
		}
	}
	if inBlock {
		out.WriteString("```\n")
	}
	return out.String()
}

var escapeMarkdown = strings.NewReplacer("<", `\<`, "*", `\*`, "|", `\|`).Replace

func writeFlags(page *strings.Builder, flags *pflag.FlagSet) {
	header := "\n| Flag | Effect |\n|---|---|\n"
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		value, usage := pflag.UnquoteUsage(flag)
		spelling := strings.TrimSpace("--" + flag.Name + " " + value)
		if flag.Shorthand != "" {
			spelling = "-" + flag.Shorthand + ", " + spelling
		}
		if !slices.Contains([]string{"", "false", "0", "0s", "[]"}, flag.DefValue) {
			usage += " (default " + flag.DefValue + ")"
		}
		fmt.Fprintf(page, "%s| `%s` | %s |\n", header, strings.ReplaceAll(spelling, "|", `\|`), escapeMarkdown(usage))
		header = ""
	})
}

func errorReference() string {
	var page strings.Builder
	page.WriteString("\n## Exit codes\n\n| Exit | Meaning |\n|---|---|\n")
	for _, exit := range exitCodes {
		fmt.Fprintf(&page, "| %d | %s |\n", exit.code, exit.meaning)
	}
	page.WriteString("\n## Error codes\n\n| Code | HTTP | Exit | Meaning |\n|---|---|---|---|\n")
	for _, info := range api.Codes() {
		fmt.Fprintf(&page, "| `%s` | %d | %d | %s |\n", info.Code, info.Status, info.Exit, info.Meaning)
	}
	for _, info := range ownCodes {
		fmt.Fprintf(&page, "| `%s` | none | %d | %s |\n", info.Code, info.Exit, info.Meaning)
	}
	return page.String()
}

var exitCodes = []struct {
	code    int
	meaning string
}{
	{0, "Done"},
	{cmdutil.ExitFailed, "Failed; this includes a failed run, a rejected line, and a check that found damage"},
	{api.CodeInvalidRequest.Exit(), "A mistake on the command line, or a confirmation that is missing or wrong"},
	{api.CodeNotFound.Exit(), "Not found"},
	{api.CodeAuthentication.Exit(), "Not authenticated, or not allowed"},
	{api.CodeInvalidState.Exit(), "Refused in the present state, or ambiguous"},
	{cmdutil.ExitPartial, "A job finished, with failures"},
	{api.CodeUnreachable.Exit(), "The daemon cannot be reached or started"},
	{cmdutil.ExitCancelled, "Cancelled at a prompt, or interrupted"},
}

var ownCodes = []api.CodeInfo{
	{Code: importer.CodeNothingToImport, Exit: cmdutil.ExitFailed, Meaning: "The paths hold nothing that a connector reads. [Import](import.md#archives) lists the codes of files that cannot be read."},
	{Code: cmdutil.CodeExportFailed, Exit: cmdutil.ExitFailed, Meaning: "pdppctl could not write the export; with `--export-to`, nothing was erased."},
	{Code: cmdutil.CodeFailed, Exit: cmdutil.ExitFailed, Meaning: "pdppctl itself failed, as on a file that it cannot read."},
	{Code: cmdutil.CodeCancelled, Exit: cmdutil.ExitCancelled, Meaning: "The user left a prompt or interrupted pdppctl."},
}
