package records

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type eraseOptions struct {
	request api.EraseRequest
	dryRun  bool
	confirm cmdutil.Confirmation
	// command is how to ask for the same erasure again.
	command string
}

func (opts *eraseOptions) addFlags(cmd *cobra.Command) {
	opts.confirm.AddFlags(cmd)
	cmd.Flag("confirm-id").Usage = "Give the `PLAN_ID` of --dry-run, in place of typing it; needs --yes"
	cmd.Flags().BoolVar(&opts.dryRun, "dry-run", false, "Show the plan and its id, and change nothing")
}

func newRecordsEraseCmd(f *cmdutil.Factory) *cobra.Command {
	var opts eraseOptions
	var targets []string
	cmd := &cobra.Command{
		Use:   "erase QUERY...",
		Short: "Erase the records that match a query, for good",
		Long: `Erase every record that a query matches, in all connections, revoked ones too.
Their earlier versions, originals, attachments and search terms go with them,
and later runs and imports into those connections pass over them. The query is
that of "pdppctl search". The data at its source stays, unless it was an upload.

With --always the query becomes a rule, which keeps matching records out of
every connection, new ones too. A rule about age also erases each day.

You are shown what would go and asked to type the plan's id. Scripts pass --yes
and --confirm-id with the id from --dry-run. If the matching records have
changed since, nothing is erased.

Exit codes: 0 erased; 1 failed, or the bytes are pending; 2 not confirmed;
3 not found; 4 not allowed; 5 refused (a run is active, or the records have
changed); 130 cancelled.`,
		Example: `  pdppctl records erase with:ines@example.com
  pdppctl records erase before:2019 --connection Gmail --dry-run
  pdppctl records erase label:spam --always`,
		Args:              cmdutil.Positional("QUERY", "[QUERY...]"),
		ValidArgsFunction: completeOperators,
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.request.Query, opts.request.TimeZone = joinQuery(args), wallclock.ZoneName()
			opts.command = "pdppctl records erase " + ui.Quote(opts.request.Query)
			if opts.request.Always {
				opts.command += " --always"
			}
			return cmdutil.AsOutcome(runErase(cmd.Context(), f, opts, targets))
		},
	}
	opts.addFlags(cmd)
	cmd.Flags().StringArrayVar(&targets, "connection", nil, "Only in the connection `ID`; may be repeated")
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	cmd.Flags().BoolVar(&opts.request.Always, "always", false, "Keep the query as a rule, which goes on erasing")
	return cmd
}

func runErase(ctx context.Context, f *cmdutil.Factory, opts eraseOptions, targets []string) error {
	_, err := querylang.Parse(opts.request.Query, time.Local)
	if fault, located := errors.AsType[*querylang.SyntaxError](err); located && strings.TrimSpace(opts.request.Query) != "" {
		return pointAt(fault, opts.request.Query)
	}
	// An empty name would otherwise widen the erasure, as when a script's variable is unset.
	if slices.Contains(targets, "") {
		return cmdutil.Usagef("--connection is empty. Leave it out to erase in all connections.")
	}
	if err := opts.confirm.Check(f.IO, "PLAN_ID, with the id that --dry-run shows"); err != nil && !opts.dryRun {
		return err
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	for _, target := range targets {
		_, id, err := f.Connection(ctx, target, cmdutil.AnyStatus)
		if err != nil {
			return err
		}
		opts.request.ConnectionIDs = append(opts.request.ConnectionIDs, id)
		opts.command += " --connection " + id
	}
	opts.request.ConfirmID = opts.confirm.ConfirmID
	if opts.dryRun || !opts.confirm.Scripted() {
		goOn, err := previewErase(ctx, f, c, &opts)
		if err = cmp.Or(err, ctx.Err()); err != nil || !goOn {
			return err
		}
	}
	progress := f.IO.Progress("Erasing")
	// Once confirmed it is seen through: an interrupt would only lose the answer.
	erasure, err := c.Erase(context.WithoutCancel(ctx), opts.request)
	progress.Stop()
	if err != nil {
		return err
	}
	if err := f.Print(erasure, func(w *ui.Writer) { printErasure(w, erasure) }); err != nil || erasure.Outcome == api.OutcomeErased {
		return err
	}
	return cmdutil.ExitStatus(cmdutil.ExitFailed)
}

// previewErase shows the plan and, unless that is all there is to do, asks for its id.
func previewErase(ctx context.Context, f *cmdutil.Factory, c *client.Client, opts *eraseOptions) (goOn bool, err error) {
	progress := f.IO.Progress("Searching")
	plan, err := c.PreviewErase(ctx, opts.request)
	progress.Stop()
	switch {
	case err != nil:
		return false, err
	case opts.dryRun:
		return false, f.Print(plan, func(w *ui.Writer) { printDryRun(w, plan, *opts) })
	case plan.Refusal != nil:
		return false, plan.Refusal
	case plan.RecordCount == 0 && plan.Rule == "":
		return false, f.Print(plan, func(w *ui.Writer) {
			w.Field("outcome", "no_match")
			printWarnings(w, plan.Warnings)
			w.Sayf("No records match, so nothing was erased.")
		})
	}
	printErasePlan(f.IO.Err, plan)
	action := "erase them for good"
	if plan.Rule != "" {
		action = "erase by this rule from now on"
	}
	typed, err := opts.confirm.Answer(ctx, f.IO, plan.PlanID, action)
	opts.request.ConfirmID = cmp.Or(typed, "mistyped")
	return true, err
}

func newRecordsUnblockCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "unblock ID",
		Short: "Let a connection collect its erased records again",
		Long: `Forget which records were erased from a connection, so that its next run or
import brings back those that the source still has. Rules go on applying.`,
		Example:           "  pdppctl records unblock cin_7k2m9xq4",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: cmdutil.Outcome(f.WithConnection(cmdutil.AnyStatus, cmdutil.Call(f, (*client.Client).Unblock, func(w *ui.Writer, out api.Unblocking) {
			w.Field("outcome", w.Good("unblocked"))
			w.Field("connection_id", out.ConnectionID)
			w.Field("unblocked_count", out.UnblockedCount)
			if out.RuleCount > 0 {
				w.Sayf(`What a rule matches still stays out; see "pdppctl rules list".`)
			}
			w.Next("pdppctl connections run %s", out.ConnectionID)
		}))),
	}
}
