package records

import (
	"cmp"
	"context"
	"errors"
	"math"
	"strings"

	"github.com/charmbracelet/x/ansi"
	"github.com/spf13/cobra"
	"github.com/tidwall/gjson"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newRecordsStatsCmd(f *cmdutil.Factory) *cobra.Command {
	var query api.StatsQuery
	cmd := &cobra.Command{
		Use:   "stats [ID]",
		Short: "Chart a connection's records over time, or by a field",
		Long: `Count a connection's records in groups, and draw a bar for each. With no flags,
it shows the records over time and the commonest senders or payees.

A FIELD may be any field of the records, or a column of a spreadsheet. Periods
begin in your time zone. Sums are exact, and each currency has its own.`,
		Example: `  pdppctl records stats mbox
  pdppctl records stats mbox --by labels --limit 20
  pdppctl records stats csv --by-time Date --every month --sum Amount`,
		ValidArgsFunction: f.CompleteArgs(cmdutil.ConnectionIDs(cmdutil.AnyStatus)),
		RunE: f.WithConnection(cmdutil.AnyStatus, func(ctx context.Context, c *client.Client, args []string) error {
			query.TimeZone = wallclock.ZoneName()
			progress := f.IO.Progress("Counting")
			stats, err := c.RecordStats(ctx, args[0], query)
			progress.Stop()
			if err != nil {
				if problem, ok := errors.AsType[*api.Error](err); ok && problem.Param == "date_order" {
					return problem.Next("Add --date-order dmy, or --date-order mdy.")
				}
				return err
			}
			return f.Print(stats, func(w *ui.Writer) {
				printStats(w, stats)
				for _, warning := range stats.Warnings {
					f.IO.Err.Sayf("%s %s", f.IO.Err.Warn("warning:"), warning.Message)
				}
			})
		}),
	}
	f.AddCompletedFlag(cmd, &query.Stream, "stream", "Count the stream `NAME`, not the largest one", cmdutil.StreamNames)
	cmd.Flags().StringVar(&query.By, "by", "", "Make a group for each value of `FIELD`")
	cmd.Flags().StringVar(&query.ByTime, "by-time", "", "Make a group for each period of `FIELD`")
	cmdutil.AddChoiceFlag(cmd, &query.Every, "every", "Use this `PERIOD`", "minute", "hour", "day", "week", "month", "quarter", "year")
	cmd.Flags().StringVar(&query.Sum, "sum", "", "Add up `FIELD` in each group")
	cmdutil.AddChoiceFlag(cmd, &query.DateOrder, "date-order", "Read 03/04/2026 in this `ORDER`", "dmy", "mdy")
	cmd.Flags().IntVar(&query.Limit, "limit", 10, "Show at most `N` values")
	cmd.MarkFlagsMutuallyExclusive("by", "by-time")
	cmd.MarkFlagsMutuallyExclusive("by", "every")
	return cmd
}

func printStats(w *ui.Writer, stats api.RecordStats) {
	w.Printf("%s in %s\n", w.Bold(ui.Count(stats.RecordCount, "record")), stats.Stream)
	for _, sum := range stats.Sums {
		w.Field("sum of "+stats.SumField, amount(sum))
	}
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

func barsOf(breakdown api.Breakdown, summed bool) (bars []bar) {
	for _, group := range breakdown.Groups {
		line := bar{label: cmp.Or(wallclock.PeriodName(gjson.ParseBytes(group.Key).String(), breakdown.Granularity), "(none)"), count: ui.Number(group.Count)}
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
	}
	return bars
}

func printBars(w *ui.Writer, breakdown api.Breakdown, sumField string) {
	if len(breakdown.Groups) == 0 {
		return
	}
	bars := barsOf(breakdown, sumField != "")
	if breakdown.OtherCount > 0 {
		bars = append(bars, bar{label: "(all others)", count: ui.Number(breakdown.OtherCount)})
	}
	heading := strings.ToUpper(cmp.Or(breakdown.Granularity, breakdown.GroupBy))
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
