package records

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"
	"github.com/tidwall/gjson"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
)

type statsOptions struct {
	request api.StatsRequest
	target  export.Target
}

func newRecordsStatsCmd(f *cmdutil.Factory) *cobra.Command {
	var opts statsOptions
	query := &opts.request.StatsQuery
	cmd := &cobra.Command{
		Use:   "stats [ID]",
		Short: "Count and add up records, over time and by a field",
		Long: `Count records in groups, and draw a bar for each. Without an ID it covers all
connections. With no flags, it shows the records over time and the commonest
senders or payees.

A FIELD may be any field of the records, or a column of a spreadsheet. "date"
and "amount" suit every connection, and --by also takes "connection". Periods
begin in your time zone. Sums are exact, and each currency has its own.`,
		Example: `  pdppctl records stats mbox
  pdppctl records stats mbox --by labels --limit 20
  pdppctl records stats csv --by-time date --every month --sum amount
  pdppctl records stats --query 'amount:<0 after:2025-04-06 before:2026-04-06' \
      --by payee --by-time date --every month --sum amount --to spending.csv`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("query") && strings.TrimSpace(query.Query) == "" {
				return cmdutil.Usagef("--query is empty; leave it out to count every record.")
			}
			if opts.target.Path != "" && !cmd.Flags().Changed("limit") {
				query.Limit = cmdutil.MaxPageSize
			}
			return runStats(cmd.Context(), f, opts, slices.Concat(args, opts.request.ConnectionIDs))
		},
	}
	cmd.Flags().StringVar(&query.Query, "query", "", "Count only what a search for `QUERY` finds")
	cmd.Flags().StringArrayVar(&opts.request.ConnectionIDs, "connection", nil, "Count the connection `ID`; may be repeated")
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	f.AddCompletedFlag(cmd, &query.Stream, "stream", "Count the stream `NAME`, not the largest one", cmdutil.StreamNames)
	cmd.Flags().StringVar(&query.By, "by", "", "Make a group for each value of `FIELD`")
	cmd.Flags().StringVar(&query.ByTime, "by-time", "", "Make a group for each period of `FIELD`")
	cmdutil.AddChoiceFlag(cmd, &query.Every, "every", "Use this `PERIOD`", "minute", "hour", "day", "week", "month", "quarter", "year")
	cmd.Flags().StringVar(&query.Sum, "sum", "", "Add up `FIELD` in each group")
	cmdutil.AddChoiceFlag(cmd, &query.DateOrder, "date-order", "Read 03/04/2026 in this `ORDER`", "dmy", "mdy")
	cmd.Flags().IntVar(&query.Limit, "limit", 10, "Show at most `N` values")
	cmd.Flags().StringVar(&opts.target.Path, "to", "", "Save the table as CSV in `FILE`, or print it with -")
	cmd.Flags().BoolVar(&opts.target.Overwrite, "overwrite", false, "Replace the file if it exists")
	return cmd
}

func runStats(ctx context.Context, f *cmdutil.Factory, opts statsOptions, names []string) error {
	if err := checkStatsTarget(f, &opts.target); err != nil {
		return err
	}
	_, err := querylang.Parse(opts.request.Query, time.Local)
	if fault, located := errors.AsType[*querylang.SyntaxError](err); located {
		return pointAt(fault, opts.request.Query)
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	opts.request.TimeZone, opts.request.ConnectionIDs = wallclock.ZoneName(), names
	for i, name := range names {
		if _, opts.request.ConnectionIDs[i], err = f.Connection(ctx, name, cmdutil.AnyStatus); err != nil {
			return err
		}
	}
	progress := f.IO.Progress("Counting")
	stats, err := c.Stats(ctx, opts.request)
	progress.Stop()
	if problem, ok := errors.AsType[*api.Error](err); ok && problem.Param == "date_order" {
		return problem.Next("Add --date-order dmy, or --date-order mdy.")
	}
	if err == nil && opts.target.Path != "" {
		err = saveStats(f, opts.target, stats)
	}
	if err != nil {
		return err
	}
	return f.Print(stats, func(w *ui.Writer) {
		if opts.target.Path == "" {
			printStats(w, stats)
		} else if opts.target.Path != "-" {
			printTotals(w, stats)
			w.Field("saved", opts.target.Path)
		}
		for _, warning := range stats.Warnings {
			f.IO.Err.Sayf("%s %s", f.IO.Err.Warn("warning:"), warning.Message)
		}
	})
}

func printTotals(w *ui.Writer, stats api.RecordStats) {
	if stats.Stream == "" {
		w.Printf("%s\n", w.Bold(ui.Count(stats.RecordCount, "record")))
	} else {
		w.Printf("%s in %s\n", w.Bold(ui.Count(stats.RecordCount, "record")), stats.Stream)
	}
	for _, sum := range stats.Sums {
		w.Field("sum of "+stats.SumField, amount(sum))
	}
}

func printStats(w *ui.Writer, stats api.RecordStats) {
	printTotals(w, stats)
	printBars(w, stats.Breakdown, stats.SumField)
	if stats.Top != nil {
		printBars(w, *stats.Top, stats.SumField)
	}
}

func amount(sum api.Sum) string { return strings.TrimSpace(string(sum.Value) + " " + sum.Currency) }

// bar is one line of a chart. Bars are to scale within each unit.
type bar struct {
	label, count, sum, unit string
	size                    float64
}

func groupName(group api.Group, granularity string) string {
	return wallclock.PeriodName(gjson.ParseBytes(group.Key).String(), granularity)
}

// withOthers returns the groups, and then one for those that were cut off.
func withOthers(breakdown api.Breakdown) []api.Group {
	if breakdown.OtherCount == 0 {
		return breakdown.Groups
	}
	return append(slices.Clone(breakdown.Groups), api.Group{Key: json.RawMessage(`"(all others)"`), Count: breakdown.OtherCount, Sums: breakdown.OtherSums})
}

// partsName names the field that divides the periods, if one does.
func partsName(breakdown api.Breakdown) string {
	for _, group := range breakdown.Groups {
		if group.Parts != nil {
			return group.Parts.GroupBy
		}
	}
	return ""
}

// barsOf sets the parts of a period in below it. Only they are drawn, as only groups of one kind compare.
func barsOf(breakdown api.Breakdown, summed bool, indent string) (bars []bar) {
	for i, group := range withOthers(breakdown) {
		first := len(bars)
		line := bar{label: indent + cmp.Or(groupName(group, breakdown.Granularity), "(none)"), count: ui.Number(group.Count)}
		if !summed {
			line.size = float64(group.Count)
		}
		if len(group.Sums) == 0 {
			bars = append(bars, line)
		}
		for _, sum := range group.Sums {
			line.sum, line.unit = amount(sum), sum.Currency
			line.size, _ = sum.Value.Float64() // one out of range only gets no bar
			bars, line = append(bars, line), bar{}
		}
		for j := first; j < len(bars) && (group.Parts != nil || i == len(breakdown.Groups)); j++ {
			bars[j].size = 0
		}
		if group.Parts != nil {
			bars = append(bars, barsOf(*group.Parts, summed, "· ")...)
		}
	}
	return bars
}

func printBars(w *ui.Writer, breakdown api.Breakdown, sumField string) {
	if len(breakdown.Groups) == 0 {
		return
	}
	bars := barsOf(breakdown, sumField != "", "")
	heading := strings.ToUpper(cmp.Or(breakdown.Granularity, breakdown.GroupBy))
	if parts := partsName(breakdown); parts != "" {
		heading += " · " + strings.ToUpper(parts)
	}
	columns := []ui.Column{{Header: heading, Flex: true}, {Header: "RECORDS", Right: true}, {Header: "SUM", Right: true}, {}}
	largest, labels, sums := map[string]float64{}, ansi.StringWidth(heading), 0
	for _, line := range bars {
		largest[line.unit] = max(largest[line.unit], math.Abs(line.size))
		labels, sums = max(labels, ansi.StringWidth(line.label)), max(sums, ansi.StringWidth(line.sum))
	}
	if sumField == "" {
		columns = append(columns[:2], ui.Column{})
	}
	const figures, shortest, longest = len("  1,000,000    "), 12, 40
	room := min(max(w.Width()-labels-sums-figures, shortest), longest)
	w.Printf("\n")
	table := w.Table(columns...)
	for _, line := range bars {
		drawn := w.Command(blocks(math.Abs(line.size)/largest[line.unit], room))
		if line.size < 0 {
			drawn = w.Warn(blocks(-line.size/largest[line.unit], room))
		}
		if sumField == "" {
			table.Row(line.label, line.count, drawn)
		} else {
			table.Row(line.label, line.count, line.sum, drawn)
		}
	}
	table.Flush()
}

// blocks draws a share of a width, to an eighth of a column. Any share at all shows.
func blocks(share float64, width int) string {
	if share == 0 || math.IsNaN(share) {
		return ""
	}
	eighths := max(1, int(math.Round(share*float64(8*width))))
	return strings.Repeat("█", eighths/8) + []string{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"}[eighths%8]
}
