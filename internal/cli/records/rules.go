package records

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRulesCmd(f *cmdutil.Factory) *cobra.Command {
	return cmdutil.Parent(cmdutil.GroupData, "rules", "List, resume and remove the queries that go on erasing",
		newRulesListCmd(f), newRulesResumeCmd(f), newRulesRemoveCmd(f))
}

func newRulesListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the rules, with what each has erased and kept out",
		Example: "  pdppctl rules list",
		RunE: cmdutil.ListAll(f, (*client.Client).Rules, cmdutil.Listing[api.Rule]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "QUERY", Flex: true}, {Header: "STATUS"}, {Header: "ERASED", Right: true}, {Header: "KEPT OUT", Right: true},
				{Header: "CONNECTIONS", Optional: true}, {Header: "LAST PASS", Optional: true},
			},
			Row: func(w *ui.Writer, rule api.Rule) []any {
				return []any{
					rule.RuleID, rule.Query, w.Status(rule.Status), ui.Number(rule.ErasedCount), ui.Number(rule.KeptOutCount),
					cmp.Or(strings.Join(rule.ConnectionIDs, ","), "all"), ui.Ago(rule.LastPassAt),
				}
			},
			Note: func(w *ui.Writer, rule api.Rule) ui.Styled {
				switch {
				case rule.Status == api.RuleHeld || rule.Status == api.RuleWaiting:
					return w.Warn(rule.Note) + "\n" + w.Faint("pdppctl rules resume "+rule.RuleID)
				case rule.Note != "":
					return w.Warn(rule.Note)
				}
				return ""
			},
			Empty: `No rules. Make one with "pdppctl records erase QUERY --always".`,
		}),
	}
}

func ruleIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Rules(ctx, api.Page{})
	return cmdutil.Suggestions(list.Data, func(rule api.Rule) (string, string) { return rule.RuleID, rule.Query })
}

func newRulesResumeCmd(f *cmdutil.Factory) *cobra.Command {
	var opts eraseOptions
	cmd := &cobra.Command{
		Use:   "resume RULE",
		Short: "Let a rule go on, and erase what it matches now",
		Long: `A rule waits after a restore, and when a daily pass would erase far more than
expected. Resuming it is an erasure: you are shown what it matches now, and
asked to type the plan's id.`,
		Example: `  pdppctl rules resume rul_7k2m9xq4
  pdppctl rules resume rul_7k2m9xq4 --dry-run`,
		ValidArgsFunction: f.CompleteArgs(ruleIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.request.RuleID, opts.command = args[0], "pdppctl rules resume "+ui.Quote(args[0])
			return cmdutil.AsOutcome(runErase(cmd.Context(), f, opts, nil))
		},
	}
	opts.addFlags(cmd)
	return cmd
}

func newRulesRemoveCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "remove RULE",
		Short: "End a rule, and erase its query",
		Long: `End a rule, and destroy the key that sealed its query. The records that it
erased stay blocked until "pdppctl records unblock". Those that it kept out come
with the next run or import, if the source still has them.`,
		Example:           "  pdppctl rules remove rul_7k2m9xq4",
		ValidArgsFunction: f.CompleteArgs(ruleIDs),
		RunE: cmdutil.Outcome(f.WithClient(cmdutil.Call(f, (*client.Client).RemoveRule, func(w *ui.Writer, out api.RuleRemoval) {
			w.Field("outcome", w.Good("removed"))
			w.Field("rule_id", out.RuleID)
			w.Field("key_destroyed", out.Erasure.KeyDestroyed)
			if out.Erasure.KeyPending {
				w.Field("key_pending", true)
			}
		}))),
	}
}
