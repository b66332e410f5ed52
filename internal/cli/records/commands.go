// Package records holds the commands that read, search and send records.
package records

import "pdpp/internal/cli/cmdutil"

// Commands returns the top-level commands of this package.
func Commands() []cmdutil.TopLevel {
	return []cmdutil.TopLevel{
		{Name: "search", New: newSearchCmd},
		cmdutil.TopParent(cmdutil.GroupData, "records", "Read, search and send records",
			newRecordsListCmd, newRecordsSearchCmd, newRecordsOccurrencesCmd, newRecordsGetCmd, newRecordsStatsCmd,
			newRecordsExportCmd, newRecordsIngestCmd, newRecordsDeleteCmd, newRecordsEraseCmd, newRecordsUnblockCmd),
		{Name: "rules", New: newRulesCmd},
	}
}
