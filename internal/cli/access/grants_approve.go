package access

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

type grantsApproveOptions struct {
	connections, streams, fields             []string
	since, until                             timeFlag
	expires                                  cmdutil.DurationFlag
	revision                                 string
	existingOnly, aiTraining, dryRun, assume bool
}

func newGrantsApproveCmd(f *cmdutil.Factory) *cobra.Command {
	var opts grantsApproveOptions
	cmd := &cobra.Command{
		Use:   "approve REQUEST",
		Short: "Decide what an app that asks may read",
		Long: `Show who asks and what they would see, let you choose connections, streams,
fields and dates, and grant that. You can give less than an app asks for, and
never more. The token goes to the app, not through you.

A script passes --yes and a revision: the one from "grants requests", which
stands for the request as listed, or the one from --dry-run with the same flags.
If anything has changed since, nothing is granted. A token cannot approve.`,
		Example: `  pdppctl grants approve ask_4t7xw2mq
  pdppctl grants approve ask_4t7xw2mq --connection Mail --since 90d \
      --fields date,from,subject --yes --revision "$REVISION"`,
		ValidArgsFunction: f.CompleteArgs(requestIDs),
	}
	cmd.RunE = cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
		switch {
		case cmd.Flags().Changed("fields") && len(opts.fields) == 0:
			return cmdutil.Usagef("--fields is empty; leave it out to grant all fields.")
		case !opts.dryRun && (opts.assume && opts.revision == "" || !opts.assume && !f.IO.CanPrompt()):
			return api.Errorf(api.CodeConfirmationRequired, "Nothing was granted. To approve without being asked, pass --yes --revision R.").
				Next("pdppctl grants approve %s --dry-run", args[0])
		}
		return runGrantsApprove(ctx, f, c, args[0], opts)
	}))
	flags := cmd.Flags()
	flags.StringSliceVar(&opts.connections, "connection", nil, "Give the connection `ID` (repeatable)")
	flags.StringArrayVar(&opts.streams, "stream", nil, "Give the stream `NAME`, or NAME:a,b with those fields, or * (repeatable)")
	flags.StringSliceVar(&opts.fields, "fields", nil, "Show only these `FIELDS`, with commas between")
	flags.Var(&opts.since, "since", "Show only records from `TIME` on")
	flags.Var(&opts.until, "until", "Show only records from before `TIME`")
	flags.BoolVar(&opts.existingOnly, "existing-only", false, "Hide records that are collected later")
	flags.Var(&opts.expires, "expires", "End it after `DURATION`, such as 12h or 30d")
	flags.BoolVar(&opts.aiTraining, "ai-training", false, "Agree to an app's training an AI model on the data")
	flags.BoolVar(&opts.dryRun, "dry-run", false, "Show what it would see and the revision, and stop")
	flags.BoolVar(&opts.assume, "yes", false, "Do not ask; needs --revision")
	flags.StringVar(&opts.revision, "revision", "", "Approve only if the request still has revision `R`")
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	return cmd
}

func runGrantsApprove(ctx context.Context, f *cmdutil.Factory, c *client.Client, id string, opts grantsApproveOptions) error {
	listed, err := c.ReviewGrantRequest(ctx, id, api.GrantReview{})
	if err != nil {
		return err
	}
	choice, err := opts.choice(ctx, c, listed)
	if err != nil {
		return err
	}
	review, err := c.ReviewGrantRequest(ctx, id, api.GrantReview{GrantChoice: choice, Sample: !opts.assume})
	if err != nil {
		return err
	}
	if opts.revision != "" && opts.revision != listed.Revision && opts.revision != review.Revision {
		// The daemon refuses it, and so has the attempt in its log.
		_, err := c.ApproveGrantRequest(ctx, id, api.GrantApproval{GrantChoice: choice, Revision: opts.revision})
		return err
	}
	if review.Problem != nil && (opts.assume || opts.dryRun || len(review.Offers) == 0) {
		if review.Problem.Param == "picks" {
			review.Problem.NextStep = "Name it with --connection ID."
		}
		return review.Problem
	}
	if opts.dryRun {
		return f.Print(review, func(w *ui.Writer) {
			printAsker(w, review)
			printReview(w, review)
			w.Field("revision", review.Revision)
		})
	}

	printAsker(f.IO.Err, review)
	if opts.assume {
		printReview(f.IO.Err, review)
		if trainsAI(review) && !opts.aiTraining {
			return api.Invalid("ai_training_consented", "The app would train an AI model on this data, so nothing was granted.").Next("To agree to that, pass --ai-training.")
		}
	}
	var decision api.GrantDecision
	if opts.assume {
		decision, err = approve(ctx, c, review)
	} else {
		decision, err = (&picker{streams: f.IO, client: c, review: review}).decide(ctx)
	}
	if err != nil {
		return err
	}
	return f.Print(decision, func(w *ui.Writer) { printGrantDecision(w, decision) })
}

func approve(ctx context.Context, c *client.Client, review api.GrantRequest) (api.GrantDecision, error) {
	return c.ApproveGrantRequest(ctx, review.RequestID, api.GrantApproval{GrantChoice: review.Choice, Revision: review.Revision})
}

func trainsAI(request api.GrantRequest) bool {
	return len(request.Asks) > 0 && request.Asks[0].PurposeCode == api.PurposeAITraining
}

// choice applies the flags to a request's usual choice.
func (opts grantsApproveOptions) choice(ctx context.Context, c *client.Client, request api.GrantRequest) (choice api.GrantChoice, err error) {
	choice = api.GrantChoice{Picks: []api.GrantPick{}, ExpiresInSeconds: opts.expires.Seconds(), AITrainingConsented: opts.aiTraining}
	if opts.existingOnly {
		choice.AccessMode = api.AccessSingleUse
	}
	var named []string
	for _, name := range opts.connections {
		id, err := cmdutil.ConnectionNamed(ctx, c, name)
		if err != nil {
			return choice, err
		}
		named = append(named, id)
		if !slices.ContainsFunc(request.Offers, func(offer api.GrantOffer) bool { return offer.ConnectionID == id }) {
			choice.Picks = append(choice.Picks, api.GrantPick{ConnectionID: id}) // for the daemon to refuse
		}
	}
	fieldsOf := map[string][]string{}
	for _, text := range opts.streams {
		name, fields, narrowed := strings.Cut(text, ":")
		fieldsOf[name] = opts.fields
		if narrowed {
			fieldsOf[name] = strings.Split(fields, ",")
		}
	}
	unmatched := maps.Clone(fieldsOf)
	for _, offer := range request.Offers {
		usual := slices.ContainsFunc(request.Choice.Picks, func(pick api.GrantPick) bool { return pick.Ask == offer.Ask && pick.ConnectionID == offer.ConnectionID })
		if !slices.Contains(named, offer.ConnectionID) && (named != nil || !usual) {
			continue
		}
		pick := api.GrantPick{Ask: offer.Ask, ConnectionID: offer.ConnectionID}
		for _, stream := range offer.Streams {
			fields, wanted := opts.fields, len(fieldsOf) == 0 && (stream.Required || len(request.Asks) == 0)
			for _, name := range []string{api.Wildcard, stream.Name} {
				if own, given := fieldsOf[name]; given {
					fields, wanted = own, true
					delete(unmatched, name)
				}
			}
			if wanted {
				within := api.TimeRange{Since: wholeSeconds(opts.since), Until: wholeSeconds(opts.until)}
				pick.Streams = append(pick.Streams, api.StreamRequest{Name: stream.Name, Fields: fields, TimeRange: within})
			}
		}
		choice.Picks = append(choice.Picks, pick)
	}
	if len(unmatched) > 0 && len(choice.Picks) > 0 {
		return choice, cmdutil.Usagef("The request takes in no stream %q of the chosen connections.", slices.Sorted(maps.Keys(unmatched))[0])
	}
	return choice, nil
}
