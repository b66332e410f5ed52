package records

import (
	"cmp"
	"encoding/csv"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/base/spreadsheet"
	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/export"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func checkStatsTarget(f *cmdutil.Factory, target *export.Target) error {
	switch extension := strings.ToLower(filepath.Ext(target.Path)); {
	case target.Path == "-" && f.WantsJSON():
		return cmdutil.Usagef("--to - prints CSV, so it cannot go with --json or --jq.")
	case target.Path == "" || target.Path == "-":
		return nil
	case extension != ".csv":
		return cmdutil.Usagef("--to saves CSV; give a name that ends in .csv.")
	}
	dir, err := f.Home()
	if err != nil {
		return err
	}
	target.Path = cmdutil.ExpandTilde(target.Path)
	if err := target.Check(dir); err != nil {
		return cmdutil.Usagef("%v", err)
	}
	return nil
}

func saveStats(f *cmdutil.Factory, target export.Target, stats api.RecordStats) error {
	if target.Path == "-" {
		return csv.NewWriter(f.IO.Out).WriteAll(statsRows(stats))
	}
	_, err := export.SaveFile(target, func(int64) {}, func(w io.Writer) error {
		// Without the mark, Excel reads UTF-8 as another encoding.
		if _, err := io.WriteString(w, "\ufeff"); err != nil {
			return err
		}
		return csv.NewWriter(w).WriteAll(statsRows(stats))
	})
	return err
}

// statsRows has a row for each group and currency, and no totals, so that its columns add up.
// A group's records are counted in the first of its rows.
func statsRows(stats api.RecordStats) [][]string {
	parts := partsName(stats.Breakdown)
	header := []string{spreadsheet.Text(cmp.Or(stats.Granularity, stats.GroupBy, "group"))}
	if parts != "" {
		header = append(header, spreadsheet.Text(parts))
	}
	header = append(header, "records")
	if stats.SumField != "" {
		header = append(header, spreadsheet.Text(stats.SumField), "currency")
	}
	rows := [][]string{header}
	add := func(group api.Group, names ...string) {
		count := strconv.FormatInt(group.Count, 10)
		if len(group.Sums) == 0 {
			rows = append(rows, slices.Concat(names, []string{count, "", ""})[:len(header)])
		}
		for _, sum := range group.Sums {
			rows, count = append(rows, slices.Concat(names, []string{count, string(sum.Value), spreadsheet.Text(sum.Currency)})), ""
		}
	}
	if len(stats.Groups) == 0 && stats.RecordCount > 0 {
		add(api.Group{Count: stats.RecordCount, Sums: stats.Sums}, "(all)")
	}
	for _, group := range withOthers(stats.Breakdown) {
		name := spreadsheet.Text(ui.Clean(groupName(group, stats.Granularity)))
		if parts == "" {
			add(group, name)
		} else if group.Parts != nil {
			for _, part := range withOthers(*group.Parts) {
				add(part, name, spreadsheet.Text(ui.Clean(groupName(part, ""))))
			}
		}
	}
	return rows
}
