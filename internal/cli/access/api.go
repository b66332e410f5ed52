package access

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newAPIMetadataCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "metadata",
		Short:   "Show the URLs at which an agent gets a token",
		Long:    "Show what the two well-known documents tell an agent. --json prints both whole.",
		Example: "  pdppctl api metadata",
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			var both struct {
				Resource api.ResourceMetadata `json:"protected_resource"`
				Server   api.ServerMetadata   `json:"authorization_server"`
			}
			var err error
			if both.Resource, err = c.ResourceMetadata(ctx); err != nil {
				return err
			}
			if both.Server, err = c.ServerMetadata(ctx); err != nil {
				return err
			}
			return f.Print(both, func(w *ui.Writer) {
				w.Field("resource", both.Resource.Resource)
				w.Field("registration", both.Server.RegistrationEndpoint)
				w.Field("device_authorization", both.Server.DeviceAuthorizationEndpoint)
				w.Field("token", both.Server.TokenEndpoint)
				if onboarding := both.Resource.Onboarding; onboarding != nil {
					w.Field("approval", onboarding.OwnerApprovalURL)
					w.Field("catalogue", onboarding.ControlSurface.Entrypoint)
					w.Field("openapi", onboarding.ControlSurface.OpenAPI)
				}
			})
		}),
	}
}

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
