package connections

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/walk"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newConnectionsVerifyCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:   "verify [ID] [PATH...]",
		Short: "Check that everything in the source is stored",
		Long: `Read the connection's source again, or the paths given, and account for every
item: matched, a repeat, erased by you, missing or different. Each stored
original and attachment is opened and hashed, and a table's rows are compared.
Nothing is stored. The exit code is 0 only if the copy is whole.`,
		Example: `  pdppctl connections verify Gmail
  pdppctl connections verify cin_7k2m9xq4 ~/Downloads/takeout-*.zip
  pdppctl connections verify imap --jq '.missing[].name'`,
		ValidArgsFunction: func(cmd *cobra.Command, args []string, typed string) ([]string, cobra.ShellCompDirective) {
			if len(args) > 0 {
				return nil, cobra.ShellCompDirectiveDefault
			}
			return f.CompleteArgs(cmdutil.ConnectionIDs(api.StatusActive))(cmd, args, typed)
		},
		RunE: f.WithConnection(api.StatusActive, func(ctx context.Context, c *client.Client, args []string) error {
			paths, err := distinctPaths(args[1:])
			if err != nil {
				return err
			}
			result, err := verify(ctx, f, c, args[0], paths)
			if err != nil {
				return err
			}
			err = f.Print(result, func(w *ui.Writer) {
				printVerification(w, result)
				if step := stepAfter(ctx, c, result, paths); step != "" {
					w.Next("%s", step)
				}
			})
			if err != nil || result.Complete {
				return err
			}
			return cmdutil.ExitStatus(cmdutil.ExitFailed)
		}),
	}
}

// verify fails unless the source was read to its end.
func verify(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, paths []string) (result api.Verification, err error) {
	// Seen through, so that an interrupt has a run id to cancel.
	started, err := c.VerifyConnection(context.WithoutCancel(ctx), id, api.VerifyOptions{Paths: paths})
	if err != nil {
		return result, err
	}
	run, err := awaitRun(ctx, f, c, started.RunID)
	if err != nil {
		return result, err
	}
	if result, err = c.Verification(ctx, id); err != nil || result.Finished && result.RunID == run.RunID {
		return result, err
	}
	problem := api.Errorf(api.CodeRunFailed, "Another verification began before this one's result was read.").Next("pdppctl runs show %s", run.RunID)
	if result.RunID == run.RunID {
		problem = asProblem(verdictOn(run, logOf(ctx, c, run)))
		problem.Message += "\nThe source was not read to its end, so nothing is known of the copy."
	}
	if run.Failure != nil && run.Failure.Code == string(walk.NotFound) {
		problem.NextStep = "pdppctl connections verify " + id + " PATH"
	}
	return result, problem
}

func printVerification(w *ui.Writer, result api.Verification) {
	const mostLeftOut = 10
	printItems(w, "Missing", result.Missing)
	printItems(w, "Different", slices.DeleteFunc(slices.Clone(result.Different), func(item api.UnverifiedItem) bool { return item.Reason == "no_original" }))
	if len(result.LeftOut) > 0 {
		w.Printf("%s\n", w.Bold("Left out of this connection"))
		for _, sentence := range result.LeftOut[:min(len(result.LeftOut), mostLeftOut)] {
			w.Bullet(sentence)
		}
		if more := len(result.LeftOut) - mostLeftOut; more > 0 {
			w.Bullet(fmt.Sprintf("and %s more, which --json lists", ui.Number(more)))
		}
		w.Printf("\n")
	}

	w.Field("connection_id", result.ConnectionID)
	w.Field("complete", result.Complete)
	w.Field("source_count", result.SourceCount)
	w.Field("matched_count", result.MatchedCount)
	w.Field("duplicate_count", result.DuplicateCount)
	w.Field("erased_count", result.ErasedCount)
	w.Field("missing_count", result.MissingCount)
	w.Field("different_count", result.DifferentCount)
	w.Printf("\n")
	w.Sayf("%s", result.Verdict)

}

// stepAfter returns the command that follows a verdict, or "" if none would mend the copy.
func stepAfter(ctx context.Context, c *client.Client, result api.Verification, paths []string) string {
	id := result.ConnectionID
	notStored := func(item api.UnverifiedItem) bool { return item.Reason == "not_stored" }
	if result.Complete {
		return "pdppctl backup --help"
	}
	if result.DifferentCount == 0 && !slices.ContainsFunc(result.Missing, notStored) {
		return ""
	}
	// Without the settings, the advice is to set what may be set already.
	conn, _ := c.Connection(ctx, id)
	var setting string
	if result.WithoutOriginalCount > 0 && conn.Settings["attachments"] != "true" {
		setting = "pdppctl connections set " + id + " --set attachments=true && "
	}
	if len(paths) > 0 {
		return setting + "pdppctl import PATH --into " + id
	}
	return setting + "pdppctl connections run " + id + " --full"
}

func printItems(w *ui.Writer, heading string, items []api.UnverifiedItem) {
	if len(items) == 0 {
		return
	}
	w.Printf("%s\n", w.Bold(heading))
	for _, item := range items {
		switch {
		case item.Key == "":
			w.Bullet(item.Name)
		case item.Reason == "damaged":
			w.Bullet(fmt.Sprintf("%s (%s, damaged)", item.Name, item.Key))
		default:
			w.Bullet(fmt.Sprintf("%s (%s)", item.Name, item.Key))
		}
	}
	w.Printf("\n")
}
