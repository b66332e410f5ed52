package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
)

func newAPIOpenAPICmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "openapi",
		Short:   "Print the daemon's OpenAPI document",
		Example: "  pdppctl api openapi > openapi.json",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runAPIOpenAPI(cmd.Context(), f) },
	}
}

func runAPIOpenAPI(ctx context.Context, f *cmdutil.Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	document, err := c.OpenAPI(ctx)
	if err != nil {
		return err
	}
	return f.PrintJSON(document, false)
}
