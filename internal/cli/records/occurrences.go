package records

import (
	"cmp"
	"context"
	"time"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRecordsOccurrencesCmd(f *cmdutil.Factory) *cobra.Command {
	var query api.OccurrenceQuery
	var since, until string
	var pages cmdutil.PageFlags
	cmd := &cobra.Command{
		Use:   "occurrences [ID]",
		Short: "List calendar events by the times that they take place",
		Long: `List the events that start in a range, earliest first, from one calendar or from
all. A repeating event is stored as one record, and listed here once for each
time that it takes place. Cancelled events are left out.

A TIME is a date (2026-03-01) on this machine's clock, or an RFC 3339 time.`,
		Example: `  pdppctl records occurrences
  pdppctl records occurrences cin_7k2m9xq4 --since 2026-03-30 --until 2026-04-06`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if query.Since, query.Until, err = occurrenceRange(since, until); err != nil {
				return err
			}
			query.ConnectionID = cmdutil.ArgAt(args, 0)
			return f.WithConnectionFilter(&query.ConnectionID, func(ctx context.Context, c *client.Client, _ []string) error {
				return listOccurrences(ctx, f, c, query, pages)
			})(cmd, args)
		},
	}
	pages.AddFlags(cmd, 50)
	cmd.Flags().StringVar(&since, "since", "", "Only from `TIME` on (default today)")
	cmd.Flags().StringVar(&until, "until", "", "Only before `TIME` (default a month after --since)")
	return cmd
}

func occurrenceRange(sinceText, untilText string) (since, until time.Time, err error) {
	parse := func(flag, text string) time.Time {
		t, notTime := time.Parse(time.RFC3339, text)
		if notTime != nil {
			if t, notTime = time.ParseInLocation(time.DateOnly, text, time.Local); notTime != nil {
				err = cmdutil.Usagef("--%s takes a date such as 2026-03-01, or an RFC 3339 time.", flag)
			}
		}
		return t
	}
	since = parse("since", cmp.Or(sinceText, time.Now().Format(time.DateOnly)))
	until = since.AddDate(0, 1, 0)
	if untilText != "" {
		until = parse("until", untilText)
	}
	if err == nil && !since.Before(until) {
		err = cmdutil.Usagef("--until must come after --since, which is %s.", since.Format(time.DateOnly))
	}
	return since, until, err
}

func listOccurrences(ctx context.Context, f *cmdutil.Factory, c *client.Client, query api.OccurrenceQuery, pages cmdutil.PageFlags) error {
	return cmdutil.Listing[api.Occurrence]{
		Pages: pages,
		Fetch: func(page api.Page) (api.List[api.Occurrence], error) {
			query.Page = page
			list, err := c.Occurrences(ctx, "events", query)
			if api.CodeOf(err) == api.CodeNotFound {
				return list, api.Errorf(api.CodeNotFound, "There is no calendar here to list events from.").Next("pdppctl import FILE.ics")
			}
			for i := 0; page.Cursor == "" && i < len(list.Warnings); i++ {
				f.Warnf("%s", list.Warnings[i].Message)
			}
			return list, err
		},
		Columns: []ui.Column{
			{Header: "DAY"}, {Header: "TIME"}, {Header: "EVENT", Flex: true, Least: 16},
			{Header: "PLACE", Flex: true, Least: 10, Optional: true}, {Header: "CALENDAR", Flex: true, Least: 10, Optional: true},
		},
		Row: func(_ *ui.Writer, o api.Occurrence) []any {
			day, clock := whenIs(o)
			return []any{day, clock, o.Summary, cmp.Or(o.Location, ui.None), o.DisplayName}
		},
		Empty: "No events from " + query.Since.Format(time.DateOnly) + " until " + query.Until.Format(time.DateOnly) + ".",
	}.Print(f)
}

func whenIs(o api.Occurrence) (day, clock string) {
	const dayLayout = "Mon 2006-01-02"
	if date, err := time.Parse(time.DateOnly, o.Start); err == nil && o.AllDay {
		return date.Format(dayLayout), "all day"
	} else if err == nil {
		return date.Format(dayLayout), ui.None
	}
	start, _ := time.Parse(time.RFC3339, o.Start) // the daemon wrote it
	clock = start.Local().Format("15:04")
	if end, err := time.Parse(time.RFC3339, o.End); err == nil && end.After(start) && end.Sub(start) < 24*time.Hour {
		clock += "-" + end.Local().Format("15:04")
	}
	return start.Local().Format(dayLayout), clock
}
