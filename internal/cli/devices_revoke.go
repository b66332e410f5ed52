package cli

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
)

func newDevicesRevokeCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:               "revoke ID",
		Short:             "End a device's token, and keep its records",
		Example:           "  pdppctl devices revoke dev_5m2k8rtz",
		Args:              positional("ID"),
		ValidArgsFunction: f.completeArgs(activeDeviceIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			return asOutcome(runDevicesRevoke(cmd.Context(), f, args[0]))
		},
	}
}

func runDevicesRevoke(ctx context.Context, f *Factory, id string) error {
	c, err := f.Client(ctx)
	if err != nil {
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
}
