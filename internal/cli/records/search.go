package records

import (
	"context"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type searchOptions struct {
	request api.SearchRequest
	pages   cmdutil.PageFlags
	open    int
	opened  openOptions
}

func newSearchCmd(f *cmdutil.Factory) *cobra.Command {
	opts := searchOptions{request: api.SearchRequest{Syntax: api.SyntaxQuery, Order: api.OrderRelevance}}
	cmd := &cobra.Command{
		Use:     "search QUERY...",
		Short:   "Find records in all connections, best first",
		GroupID: cmdutil.GroupFirst,
		Long: `Find the records that hold every word. Case and accents are ignored, and part
of a word matches. A query may also hold these:

  "spare key"            the words together
  -draft                 without this word, phrase or operator
  gas OR power           either one; brackets make groups
  from: to: subject:     text in that part of a message
  label: filename:       text in a label, or in an attachment's name
  has:attachment         with an attachment; has:FIELD suits any field
  with:ines@example.com  from, to or about that whole address or phone number
  in:inbox is:unread     in that folder or label; read, unread or starred
  larger:5M smaller:20K  by the size of a message
  after:2026-03-01       on that day or later, in your time zone
  before:2026-04         earlier than that day, month or year
  older_than:7y          by age in d, m or y; likewise newer_than:
  amount:<-100           by value, with money out negative; also > <= >=
  FIELD:value            text in any field, or in a spreadsheet's column
  FIELD:=value           the whole value, or a whole member of a list

Results are numbered, and --open shows one of them whole.`,
		Example: `  pdppctl search invoice from:ines after:2026-01-01 -draft
  pdppctl search '"board meeting" has:attachment' --open 1
  pdppctl search plumber --open 2 --thread --save invoices
  pdppctl search payee:grocers --order newest --jq '.data[].record_key'`,
		Args:              cmdutil.Positional("QUERY", "[QUERY...]"),
		ValidArgsFunction: completeOperators,
		RunE: f.WithConnectionFilter(&opts.request.ConnectionID, func(ctx context.Context, c *client.Client, args []string) error {
			opts.request.Text = joinQuery(args)
			return runSearch(ctx, f, c, opts)
		}),
	}
	opts.pages.AddFlags(cmd, 10)
	f.AddCompletedFlag(cmd, &opts.request.ConnectionID, "connection", "Only in the connection `ID`", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmd.Flags().StringVar(&opts.request.Stream, "stream", "", "Only in the stream `NAME`")
	cmdutil.AddChoiceFlag(cmd, &opts.request.Order, "order", "Sort in this `ORDER`", api.OrderRelevance, api.OrderNewest, api.OrderOldest)
	cmd.Flags().IntVar(&opts.open, "open", 0, "Show result number `N` whole, in place of the list")
	opts.opened.addFlags(cmd)
	return cmd
}

func completeOperators(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
	operators := []string{
		"from:", "to:", "subject:", "label:", "filename:", "has:attachment", "before:", "after:",
		"cc:", "with:", "in:", "is:", "larger:", "smaller:", "older_than:", "newer_than:", "amount:",
	}
	return slices.DeleteFunc(operators, func(operator string) bool { return !strings.HasPrefix(operator, typed) }),
		cobra.ShellCompDirectiveNoFileComp | cobra.ShellCompDirectiveNoSpace
}

// KeepExclusions returns a command line in which the -word of a query will not be taken for flags.
func KeepExclusions(root *cobra.Command, args []string) []string {
	args = append([]string{}, args...)
	for at, name := range args {
		if cmd, _, _ := root.Find(args[:at+1]); cmd.Name() == name && takesQuery(cmd) {
			protectExclusions(cmd, args[at:])
			break
		}
	}
	return args
}

func takesQuery(cmd *cobra.Command) bool { return strings.Contains(cmd.Use, " QUERY...") }

// protectExclusions puts a space before each -word that is not a flag's value. args starts with the command's name.
func protectExclusions(cmd *cobra.Command, args []string) {
	for i := 1; i < len(args); i++ {
		before, isFlag := strings.CutPrefix(args[i-1], "--")
		flag := cmd.Flags().Lookup(before)
		isValue := isFlag && flag != nil && flag.NoOptDefVal == ""
		if arg := args[i]; len(arg) > 1 && arg[0] == '-' && arg[1] != '-' && arg != "-h" && !isValue {
			args[i] = " " + arg
		}
	}
}

// joinQuery makes one query of the arguments. Among several, one that holds
// plain words must have been in quotes, which the shell took away: it gets them back.
func joinQuery(args []string) string {
	var parts []string
	for _, arg := range args {
		if arg = strings.TrimSpace(arg); len(args) > 1 && strings.Contains(arg, " ") && !strings.Contains(arg, " OR ") && !strings.Contains(arg, " -") {
			arg = regexp.MustCompile(`^(-?(?:[\pL\d_.-]+:={0,2})?)([^\s:"()=<>][^:"()]*)$`).ReplaceAllString(arg, `$1"$2"`)
		}
		parts = append(parts, arg)
	}
	return strings.Join(parts, " ")
}

func runSearch(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts searchOptions) error {
	query, err := querylang.Parse(opts.request.Text, time.Local)
	if fault, located := errors.AsType[*querylang.SyntaxError](err); located {
		return pointAt(fault, opts.request.Text)
	}
	if err == nil && len(query.Operators) > 0 {
		opts.request.TimeZone = wallclock.ZoneName()
	}
	if opts.open < 0 {
		return cmdutil.Usagef("--open takes the number of a result, from 1.")
	}
	if err := opts.opened.check(); err != nil {
		return err
	}
	if opts.open == 0 && opts.opened != (openOptions{}) {
		return cmdutil.Usagef("--thread, --headers and --save are for one result, so add --open and its number.")
	}
	if opts.open == 0 {
		return listResults(ctx, f, c, opts.request, opts.pages, true)
	}
	found, err := cmdutil.Collect(cmdutil.First(opts.open), resultPages(ctx, f, c, opts.request))
	if err != nil {
		return err
	}
	if len(found.Data) < opts.open {
		return api.Errorf(api.CodeNotFound, "There is no result %d: the search finds %s.", opts.open, ui.Count(len(found.Data), "record"))
	}
	hit := found.Data[opts.open-1]
	return opts.opened.open(ctx, f, c, hit.ConnectionID, hit.Stream, hit.RecordKey, query.Plan(querylang.Shape{}))
}

// pointAt shows the query with a caret under its fault.
func pointAt(fault *querylang.SyntaxError, text string) error {
	const reach = 36
	runes := []rune(ui.Clean(text))
	at := min(fault.At-1, len(runes))
	from := max(at-reach, 0)
	caret := strings.Repeat(" ", ansi.StringWidth(string(runes[from:at]))) + "^"
	return api.Invalid("q", "Cannot search: %v.\n%s\n%s", fault, string(runes[from:min(at+reach, len(runes))]), caret).Next("pdppctl search --help")
}
