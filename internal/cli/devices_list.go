package cli

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func newDevicesListCmd(f *Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Aliases: []string{"ls"},
		Short:   "List devices and the connections that they feed",
		Example: "  pdppctl devices list",
		RunE:    func(cmd *cobra.Command, _ []string) error { return runDevicesList(cmd.Context(), f) },
	}
}

func runDevicesList(ctx context.Context, f *Factory) error {
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	return listing[api.Device]{
		pages: everything,
		fetch: func(page api.Page) (api.List[api.Device], error) { return c.Devices(ctx, page) },
		columns: []ui.Column{
			{Header: "ID"}, {Header: "NAME", Flex: true}, {Header: "STATUS"}, {Header: "CONNECTIONS", Flex: true}, {Header: "LAST DATA", Optional: true},
		},
		row: func(w *ui.Writer, device api.Device) []any {
			last := "never"
			if device.LastIngestAt != nil {
				last = ui.Ago(*device.LastIngestAt)
			}
			return []any{device.DeviceID, device.Name, w.Status(device.Status), cmp.Or(fedConnections(device), ui.None), last}
		},
		empty: `No devices. Enrol one with "pdppctl devices enroll NAME --connector KEY".`,
	}.print(f)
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
	return suggestions(active, func(device api.Device) (string, string) { return device.DeviceID, device.Name })
}
