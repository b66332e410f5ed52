package access

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newDevicesRevokeCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "revoke ID",
		Short:             "End a device's token, and keep its records",
		Example:           "  pdppctl devices revoke dev_5m2k8rtz\n  pdppctl devices revoke laptop",
		ValidArgsFunction: f.CompleteArgs(activeDeviceIDs),
		RunE: cmdutil.Outcome(f.WithClient(func(ctx context.Context, c *client.Client, args []string) error {
			id := args[0]
			var err error
			if id, err = deviceID(ctx, c, id); err != nil {
				return err
			}
			device, err := c.RevokeDevice(ctx, id)
			if err != nil {
				return err
			}
			return f.Print(device, func(w *ui.Writer) {
				w.Field("outcome", w.Good("revoked"))
				w.Field("device_id", device.DeviceID)
				w.Field("kept_connections", fedConnections(device))
				if len(device.Connections) > 0 {
					w.Sayf("The records are kept, and another device can take the connections over.")
					w.Next("pdppctl devices enroll NAME --connection %s", device.Connections[0].ConnectionID)
				}
			})
		})),
	}
}

func isDeviceID(name string) bool { return strings.HasPrefix(name, "dev_") }

// deviceID returns the id that name stands for: itself, or the only active device of that name.
func deviceID(ctx context.Context, c *client.Client, name string) (string, error) {
	if isDeviceID(name) {
		return name, nil
	}
	list, err := c.Devices(ctx, api.Page{})
	var matches []string
	for _, device := range list.Data {
		if device.Name == name && device.RevokedAt == nil {
			matches = append(matches, device.DeviceID)
		}
	}
	switch {
	case err != nil:
		return "", err
	case len(matches) == 0:
		return "", api.Errorf(api.CodeNotFound, "There is no active device of that name.").Next("pdppctl devices list")
	case len(matches) > 1:
		return "", api.Errorf(api.CodeInvalidState, "Several devices have that name; give one of %s.", strings.Join(matches, ", ")).Next("pdppctl devices list")
	}
	return matches[0], nil
}
