package access

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newDevicesListCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List devices and the connections that they feed",
		Example: "  pdppctl devices list",
		RunE: cmdutil.ListAll(f, (*client.Client).Devices, cmdutil.Listing[api.Device]{
			Columns: []ui.Column{
				{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "STATUS"}, {Header: "CONNECTIONS", Flex: true, Least: 26}, {Header: "LAST DATA", Optional: true},
				issuerColumn,
			},
			Row: func(w *ui.Writer, device api.Device) []any {
				last := "never"
				if device.LastIngestAt != nil {
					last = ui.Ago(*device.LastIngestAt)
				}
				return []any{device.DeviceID, device.Name, w.Status(device.Status), cmp.Or(fedConnections(device), ui.None), last, issuerCell(device.Issuer)}
			},
			Empty: `No devices. Enrol one with "pdppctl devices enroll NAME --connector KEY".`,
		}),
	}
}

func fedConnections(device api.Device) string {
	fed := make([]string, len(device.Connections))
	for i, conn := range device.Connections {
		fed[i] = conn.ConnectionID
	}
	return strings.Join(fed, ", ")
}

func activeDeviceIDs(ctx context.Context, c *client.Client, _ []string) []cobra.Completion {
	list, _ := c.Devices(ctx, api.Page{})
	active := slices.DeleteFunc(list.Data, func(device api.Device) bool { return device.RevokedAt != nil })
	return cmdutil.Suggestions(active, func(device api.Device) (string, string) { return device.DeviceID, device.Name })
}
