package connections

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsScheduleCmd(f *cmdutil.Factory) *cobra.Command {
	return cmdutil.Parent("", "schedule", "Collect at intervals",
		newScheduleSetCmd(f),
		scheduleCmd(f, "show", "Show a schedule and when it is next due", "", (*client.Client).Schedule),
		scheduleCmd(f, "pause", "Stop a schedule from starting runs", "paused", (*client.Client).PauseSchedule),
		scheduleCmd(f, "resume", "Let a paused schedule start runs again", "resumed", (*client.Client).ResumeSchedule),
		newScheduleDeleteCmd(f))
}

func newScheduleSetCmd(f *cmdutil.Factory) *cobra.Command {
	var (
		every, jitter cmdutil.DurationFlag
		paused        bool
	)
	cmd := scheduleCmd(f, "set", "Run a connection at intervals", "scheduled", func(c *client.Client, ctx context.Context, id string) (api.Schedule, error) {
		return c.SetSchedule(ctx, id, api.SetSchedule{IntervalSeconds: every.Seconds(), JitterSeconds: jitter.Seconds(), Enabled: new(!paused)})
	})
	cmd.Use += " --every DURATION"
	cmd.Long = `Run a connection at intervals. A new schedule runs at once; a changed one counts
from its last run. Runs missed while the machine slept are made up by one.

Schedules fire only while pdppd is running. To start it at login, see
"pdppctl daemon unit".`
	cmd.Example = `  pdppctl connections schedule set cin_7k2m9xq4 --every 6h
  pdppctl connections schedule set imap --every 1d --jitter 30m`
	cmd.Flags().Var(&every, "every", "Run every `DURATION`, such as 15m, 6h or 7d")
	cmd.Flags().Var(&jitter, "jitter", "Add up to `DURATION`, at random, to each wait")
	cmd.Flags().BoolVar(&paused, "paused", false, "Start no run until the schedule is resumed")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if every.Duration == 0 {
			return cmdutil.Usagef("--every is missing; give an interval such as --every 6h.")
		}
		return nil
	}
	return cmd
}

// scheduleCmd returns a command that makes one call and prints the schedule.
// One that changes nothing has no outcome.
func scheduleCmd(f *cmdutil.Factory, name, short, outcome string, call func(*client.Client, context.Context, string) (api.Schedule, error)) *cobra.Command {
	run := f.WithConnection(api.StatusActive, func(ctx context.Context, c *client.Client, args []string) error {
		schedule, err := call(c, ctx, args[0])
		if err != nil {
			return err
		}
		if schedule.MinimumIntervalWarning != "" && schedule.Enabled {
			f.Warnf("%s", schedule.MinimumIntervalWarning)
		}
		return f.Print(schedule, func(w *ui.Writer) {
			if outcome != "" {
				w.Field("outcome", w.Good(outcome))
			}
			w.Field("connection_id", schedule.ConnectionID)
			printSchedule(w, schedule)
			if !schedule.Enabled && schedule.IneligibilityReason == nil {
				w.Next("pdppctl connections schedule resume %s", schedule.ConnectionID)
			}
		})
	})
	if outcome != "" {
		run = cmdutil.Outcome(run)
	}
	return &cobra.Command{
		Use:               name + " [ID]",
		Short:             short,
		Example:           "  pdppctl connections schedule " + name + " cin_7k2m9xq4",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE:              run,
	}
}

func printSchedule(w *ui.Writer, schedule api.Schedule) {
	pace := "every " + ui.Duration(time.Duration(schedule.IntervalSeconds)*time.Second)
	if schedule.JitterSeconds > 0 {
		pace += " plus up to " + ui.Duration(time.Duration(schedule.JitterSeconds)*time.Second)
	}
	w.Field("schedule", pace+", "+schedule.EffectiveMode)
	if schedule.IneligibilityReason != nil {
		w.Field("ineligibility_reason", *schedule.IneligibilityReason)
	}
	w.Field("next_due_at", cmdutil.UpcomingTime(schedule.NextDueAt))
	if schedule.ConsecutiveFailures > 0 {
		w.Field("consecutive_failures", schedule.ConsecutiveFailures)
	}
}

func newScheduleDeleteCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "delete [ID]",
		Short:             "Remove a schedule; the connection and its records stay",
		Example:           "  pdppctl connections schedule delete cin_7k2m9xq4",
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive)),
		RunE: cmdutil.Outcome(f.WithConnection(api.StatusActive, func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			if err := c.DeleteSchedule(ctx, id); err != nil {
				return err
			}
			result := struct {
				ConnectionID    string `json:"connection_id"`
				ScheduleDeleted bool   `json:"schedule_deleted"`
			}{id, true}
			return f.Print(result, func(w *ui.Writer) {
				w.Field("outcome", w.Good("schedule_deleted"))
				w.Field("connection_id", id)
			})
		})),
	}
}
