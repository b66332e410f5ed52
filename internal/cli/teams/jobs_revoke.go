package teams

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type jobsRevokeOptions struct {
	wholeOrg bool
	scope    api.ScopeRef
	dryRun   bool
	job      jobFlags
	confirm  cmdutil.Confirmation
}

// jobFlags is --local-only and --no-wait.
type jobFlags struct{ localOnly, noWait bool }

func (j *jobFlags) AddFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&j.localOnly, "local-only", false, "Stop collecting, but leave the tokens valid at their providers")
	cmd.Flags().BoolVar(&j.noWait, "no-wait", false, "Start the job and return at once")
}

func newJobsRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	var opts jobsRevokeOptions
	cmd := &cobra.Command{
		Use:   "revoke --org | --project P | --auth-config ID",
		Short: "Stop every connection in an org, a project or an auth config",
		Long: `Stop every connection in a scope from collecting, and then ask their providers
to revoke the tokens. Records are kept. The job accounts for each connection,
and carries on if this command or the daemon is interrupted.

You are shown what is in scope and asked to type the scope's id. Scripts pass
both --yes and --confirm-id instead.

Exit codes: 0 done; 2 not confirmed; 3 not found; 4 not allowed; 5 a job is
already running on the scope; 6 some connections failed; 130 cancelled.`,
		Example: `  pdppctl jobs revoke --project work
  pdppctl jobs revoke --org --dry-run
  pdppctl jobs revoke --auth-config ac_5tq8h2wn --yes --confirm-id ac_5tq8h2wn`,
		Args: func(cmd *cobra.Command, args []string) error {
			if opts.wholeOrg && len(args) > 0 {
				return cmdutil.Usagef("--org takes no value. To revoke another org than the current one, add --org-id %s.", ui.Quote(args[0]))
			}
			return cmdutil.Positional()(cmd, args)
		},
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return cmdutil.AsOutcome(runJobsRevoke(cmd.Context(), f, opts))
		},
	}
	flags := cmd.Flags()
	flags.BoolVar(&opts.wholeOrg, "org", false, "Every connection in the current org")
	flags.StringVar(&opts.scope.Project, "project", "", "Those in this `PROJECT`, by id or name")
	flags.StringVar(&opts.scope.AuthConfigID, "auth-config", "", "Those that use the auth config `ID`")
	flags.StringVar(&opts.scope.ConnectionID, "connection", "", "Only the connection `ID`")
	cmd.MarkFlagsMutuallyExclusive("org", "project", "auth-config", "connection")
	flags.BoolVar(&opts.dryRun, "dry-run", false, "List what is in scope, and change nothing")
	opts.job.AddFlags(cmd)
	opts.confirm.AddFlags(cmd)
	f.CompleteFlag(cmd, "project", cmdutil.ProjectNames)
	f.CompleteFlag(cmd, "auth-config", cmdutil.AuthConfigIDs)
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	return cmd
}

func runJobsRevoke(ctx context.Context, f *cmdutil.Factory, opts jobsRevokeOptions) error {
	if !opts.wholeOrg && opts.scope.Kind() == "" {
		return cmdutil.Usagef("Say what to revoke: --org, --project P, --auth-config ID or --connection ID.")
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	if opts.wholeOrg {
		org, err := findOrg(ctx, c, func(org api.Org) bool { return org.Current })
		if err != nil {
			return err
		}
		opts.scope.OrgID = org.OrgID
	}
	plan, err := c.RevokePreview(ctx, opts.scope)
	if err != nil {
		return err
	}
	if opts.dryRun {
		return printJobDryRun(f, plan, opts.job.localOnly)
	}
	typed, err := confirmScope(ctx, f, opts.confirm, plan, "revoke everything in it", func(w *ui.Writer) {
		printJobPlan(w, "Revoke", plan, opts.job.localOnly, connectionsShown)
		w.Item("Undo", "pdppctl connections reactivate ID, for each")
	})
	if err != nil {
		return err
	}
	// Once confirmed it is started: an interrupt would only lose the job's id.
	job, err := c.StartRevokeJob(context.WithoutCancel(ctx), api.NewRevokeJob{
		OrgID: opts.scope.OrgID, Project: opts.scope.Project, AuthConfigID: opts.scope.AuthConfigID, ConnectionID: opts.scope.ConnectionID,
		LocalOnly: opts.job.localOnly, ConfirmID: &typed,
	})
	if err != nil {
		return err
	}
	if opts.job.noWait {
		return printJobStarted(f, job, job.JobID)
	}
	return seeJobThrough(ctx, f, c, job.JobID, nil)
}

// confirmScope shows the plan and returns what was typed. A script is left for
// the daemon to refuse, which then has it in the audit log.
func confirmScope(ctx context.Context, f *cmdutil.Factory, confirm cmdutil.Confirmation, plan api.RevokePreview, action string, show func(*ui.Writer)) (string, error) {
	if confirm.Scripted() {
		if confirm.ConfirmID == plan.Scope.ID && plan.Refusal == nil && !f.WantsJSON() {
			show(f.IO.Err)
			f.IO.Err.Printf("\n")
		}
		return confirm.ConfirmID, ctx.Err()
	}
	if plan.Refusal != nil {
		return "", plan.Refusal
	}
	if err := confirm.Check(f.IO, plan.Scope.ID); err != nil {
		return "", err
	}
	show(f.IO.Err)
	f.IO.Err.Printf("\n")
	typed, err := confirm.Answer(ctx, f.IO, plan.Scope.ID, action)
	return typed, cmp.Or(err, ctx.Err())
}

// printJobDryRun succeeds even if the plan is a refusal, as a delete's dry run does.
func printJobDryRun(f *cmdutil.Factory, plan api.RevokePreview, localOnly bool) error {
	return f.Print(plan, func(w *ui.Writer) {
		printJobPlan(w, "Revoke", plan, localOnly, len(plan.Connections))
		w.Printf("\n")
		w.Field("outcome", "dry_run")
		w.Field(string(plan.Scope.Kind)+"_id", plan.Scope.ID)
		w.Field("connection_count", plan.ConnectionCount)
		w.Field("active_count", plan.ActiveCount)
		w.Sayf("Nothing was changed.")
		if plan.Refusal != nil {
			cmdutil.Explain(w, w.Warn("It would be refused:")+" ", plan.Refusal)
			return
		}
		w.Next("%s", jobsRevokeCommand(plan.Scope, localOnly))
	})
}

func jobsRevokeCommand(scope api.Scope, localOnly bool) string {
	flag := strings.ReplaceAll(string(scope.Kind), "_", "-")
	if scope.Kind == api.ScopeOrg {
		flag += " --org-id"
	}
	command := "pdppctl jobs revoke --" + flag + " " + scope.ID
	if localOnly {
		command += " --local-only"
	}
	return command
}
