// Package records holds the commands that read, search and send records.
package records

import (
	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

// Commands returns the top-level commands of this package.
func Commands(f *cmdutil.Factory) []*cobra.Command {
	return []*cobra.Command{
		newSearchCmd(f),
		cmdutil.Parent(cmdutil.GroupData, "records", "Read, search and send records",
			newRecordsListCmd(f), newRecordsSearchCmd(f), newRecordsOccurrencesCmd(f), newRecordsGetCmd(f), newRecordsStatsCmd(f),
			newRecordsExportCmd(f), newRecordsIngestCmd(f), newRecordsDeleteCmd(f), newRecordsEraseCmd(f), newRecordsUnblockCmd(f)),
		newRulesCmd(f),
	}
}
