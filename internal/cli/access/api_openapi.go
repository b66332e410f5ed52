package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/pkg/client"
)

func newAPIOpenAPICmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "openapi",
		Short:   "Print the daemon's OpenAPI document",
		Example: "  pdppctl api openapi > openapi.json",
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			document, err := c.OpenAPI(ctx)
			if err != nil {
				return err
			}
			return f.PrintJSON(document, false)
		}),
	}
}
