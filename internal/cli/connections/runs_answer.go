package connections

import (
	"context"
	"maps"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

type answerOptions struct {
	run    string
	values cmdutil.ValueFlags
	cancel bool
}

func newRunsAnswerCmd(f *cmdutil.Factory) *cobra.Command {
	var opts answerOptions
	cmd := &cobra.Command{
		Use:   "answer RUN",
		Short: "Answer the question that a run is waiting on",
		Long: `Answer a connector's question, such as a one-time code. On a terminal, with no
values given, you are asked for them. Answers are neither stored nor logged.`,
		Example: `  pdppctl runs answer run_4f8d2kq7mx3a
  pdppctl runs answer run_4f8d2kq7mx3a --secret code=env:CODE
  pdppctl runs answer run_4f8d2kq7mx3a --cancel`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.RunIDs(api.RunActive)),
		RunE: func(cmd *cobra.Command, args []string) error {
			opts.run = args[0]
			return cmdutil.AsOutcome(runRunsAnswer(cmd.Context(), f, opts))
		},
	}
	opts.values.AddFlags(cmd)
	cmd.Flags().BoolVar(&opts.cancel, "cancel", false, "Decline to answer")
	cmd.MarkFlagsMutuallyExclusive("cancel", "set")
	cmd.MarkFlagsMutuallyExclusive("cancel", "secret")
	return cmd
}

func runRunsAnswer(ctx context.Context, f *cmdutil.Factory, opts answerOptions) error {
	values, secrets, err := opts.values.Resolve()
	if err != nil {
		return err
	}
	maps.Copy(values, secrets)
	c, id, err := findRun(ctx, f, opts.run)
	if err != nil {
		return err
	}
	run, err := c.Run(ctx, id)
	if err != nil {
		return err
	}
	answer := api.Answer{Cancel: opts.cancel, Values: values}
	switch question := run.Interaction; {
	case question == nil: // the daemon says why
	case opts.cancel || len(values) > 0 || len(question.Fields) == 0:
		answer.RequestID = question.RequestID
	case !f.IO.CanPrompt():
		return api.Invalid("values", "There is no terminal to ask on, and the run asks: %s", question.Message).Next("%s", answerCommand(run))
	default:
		if answer, err = askInteraction(ctx, f.IO, question); err != nil {
			return err
		}
	}
	if run, err = c.AnswerRun(ctx, id, answer); err != nil {
		return err
	}
	return f.Print(run, func(w *ui.Writer) {
		w.Field("outcome", w.Good(map[bool]string{false: "answered", true: "declined"}[answer.Cancel]))
		w.Field("run_id", id)
		w.Next("pdppctl runs show %s --wait", id)
	})
}

func askInteraction(ctx context.Context, streams *ui.Streams, question *api.Interaction) (api.Answer, error) {
	streams.Err.Sayf("%s %s", streams.Err.Warn("The connector asks:"), question.Message)
	answer := api.Answer{RequestID: question.RequestID, Values: map[string]string{}}
	if len(question.Fields) == 0 {
		done, err := streams.Confirm(ctx, "Done, and ready to go on?", true)
		answer.Cancel = !done
		return answer, err
	}
	for _, field := range question.Fields {
		value, err := streams.Ask(ctx, cmdutil.QuestionFor(field))
		if err != nil {
			return answer, err
		}
		if value != "" {
			answer.Values[field.Name] = value
		}
	}
	return answer, nil
}

func answerCommand(run api.Run) string {
	command := "pdppctl runs answer " + run.RunID
	for _, field := range run.Interaction.Fields {
		command += " " + inputFlag(field)
	}
	return command
}
