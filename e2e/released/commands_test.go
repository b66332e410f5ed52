package released

import (
	"go/constant"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"pdpp/internal/cli"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// addCommands describes every command of pdppctl, hidden ones included.
func (f facts) addCommands(code *source) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		subject := cmd.CommandPath()
		f.add(subject, "exists")
		for _, alias := range cmd.Aliases {
			f.add(subject, "alias %s", alias)
		}
		for count := range 5 {
			if cmd.ValidateArgs(slices.Repeat([]string{"x"}, count)) == nil {
				f.add(subject, "takes %d arguments", count)
			}
		}
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			f.add(subject, "flag --%s %s", flag.Name, flag.Value.Type())
			if flag.Shorthand != "" {
				f.add(subject, "flag -%s is --%s", flag.Shorthand, flag.Name)
			}
			if cmd.HasSubCommands() && cmd.PersistentFlags().Lookup(flag.Name) != nil {
				f.add(subject, "flag --%s is inherited", flag.Name)
			}
		})
		if !cmd.HasSubCommands() {
			f.addOutput(subject, code, cmd.Short)
		}
		for _, child := range cmd.Commands() {
			visit(child)
		}
	}
	visit(cli.NewRoot(&cmdutil.Factory{IO: ui.System()}))
}

var (
	helpFlag    = regexp.MustCompile(`(?m)^ +(-\w, )?(--[\w-]+)( \w)?`)
	helpCommand = regexp.MustCompile(`(?m)^  ([a-z-]+)  +[A-Z]`)
)

// addDaemonCommand describes a command of pdppd, and those beneath it, from its help.
func (f facts) addDaemonCommand(t *testing.T, d *testenv.Daemon, path ...string) {
	subject := strings.Join(append([]string{"pdppd"}, path...), " ")
	help := string(Got(d.Command("pdppd", append(path, "--help")...).Output())(t))
	f.add(subject, "exists")
	for _, match := range helpFlag.FindAllStringSubmatch(help, -1) {
		f.add(subject, "flag %s, with a value: %v", match[2], match[3] != "")
		if match[1] != "" {
			f.add(subject, "flag %s is %s", match[1][:2], match[2])
		}
	}
	for _, match := range helpCommand.FindAllStringSubmatch(help, -1) {
		f.addDaemonCommand(t, d, append(slices.Clone(path), match[1])...)
	}
}

// addCodes describes the daemon's error codes, and the error and exit codes that are pdppctl's own.
func (f facts) addCodes(code *source) {
	for _, info := range api.Codes() {
		f.add("errors", "%s has status %d and exit code %d", info.Code, info.Status, info.Exit)
	}
	for _, object := range code.info.Defs {
		c, ok := object.(*types.Const)
		switch {
		case !ok:
		case typeText(c.Type()) == "api.Code":
			f.add("errors", "%s is pdppctl's", constant.StringVal(c.Val()))
		case c.Val().Kind() == constant.Int && strings.HasPrefix(strings.ToLower(c.Name()), "exit"):
			f.add("errors", "exit code %s is pdppctl's", c.Val())
		}
	}
}
