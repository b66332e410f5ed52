package cli

import (
	"strings"

	"github.com/spf13/cobra"
)

func firstExamples(commands []*cobra.Command) string {
	var examples []string
	for _, cmd := range commands {
		for line := range strings.SplitSeq(cmd.Example, "\n") {
			if strings.HasPrefix(line, "  pdppctl ") && !strings.HasSuffix(line, `\`) {
				examples = append(examples, line)
				break
			}
		}
	}
	return strings.Join(examples, "\n")
}
