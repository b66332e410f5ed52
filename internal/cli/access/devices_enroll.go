package access

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

func newDevicesEnrollCmd(f *cmdutil.Factory) *cobra.Command {
	var (
		request api.NewDevice
		code    string
	)
	cmd := &cobra.Command{
		Use:   "enroll [NAME]",
		Short: "Give a collector a token for its own connections",
		Long: `Enrol a device and print its token, which is shown once. The token sends records
and attachments to the device's own connections, and can do nothing else.

With a device's id for NAME, that device gets the connections and keeps its
token. Both need your own session; --code needs only an intent's code.`,
		Example: `  pdppctl devices enroll laptop --connector notes --connector ical
  pdppctl devices enroll dev_5m2k8rtz --connector vcard
  pdppctl devices enroll "new laptop" --connection cin_7k2m9xq4
  pdppctl devices enroll phone --code env:ENROLLMENT_CODE`,
		ValidArgsFunction: f.CompleteArgs(activeDeviceIDs),
		RunE: func(cmd *cobra.Command, args []string) error {
			request.Name = cmdutil.ArgAt(args, 0)
			if code != "" {
				return runDevicesRedeem(cmd.Context(), f, request.Name, code)
			}
			return runDevicesEnroll(cmd.Context(), f, request)
		},
	}
	cmd.Flags().StringArrayVar(&request.ConnectorIDs, "connector", nil, "Make it a connection of the connector `KEY` (repeatable)")
	cmd.Flags().StringArrayVar(&request.ConnectionIDs, "connection", nil, "Have it take over the connection `ID` (repeatable)")
	f.AddCompletedFlag(cmd, &request.Project, "project", "Put new connections in this `PROJECT`, by id or name", cmdutil.ProjectNames)
	cmd.Flags().StringVar(&code, "code", "", "Redeem an intent's enrolment code, from `SOURCE`: env:VAR or file:PATH")
	for _, other := range []string{"connector", "connection", "project"} {
		cmd.MarkFlagsMutuallyExclusive("code", other)
	}
	f.CompleteFlag(cmd, "connector", cmdutil.ConnectorKeys)
	f.CompleteFlag(cmd, "connection", cmdutil.ConnectionIDs(cmdutil.AnyStatus))
	return cmd
}

func runDevicesEnroll(ctx context.Context, f *cmdutil.Factory, request api.NewDevice) error {
	if request.Name == "" {
		return cmdutil.Usagef("NAME is missing: call the device something, such as laptop.")
	}
	if len(request.ConnectorIDs)+len(request.ConnectionIDs) == 0 {
		return cmdutil.Usagef("Say what the device feeds, with --connector KEY or --connection ID.")
	}
	if isDeviceID(request.Name) {
		request.DeviceID, request.Name = request.Name, ""
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	// Seen through, since an interrupt would lose the only copy of the token.
	device, err := c.EnrollDevice(context.WithoutCancel(ctx), request)
	if err != nil {
		return err
	}
	return f.Print(device, func(w *ui.Writer) {
		w.Field("outcome", w.Good("enrolled"))
		w.Field("device_id", device.DeviceID)
		w.Field("name", device.Name)
		for _, conn := range device.Connections {
			w.Field("connection_id", conn.ConnectionID)
			w.Field("connector", conn.ConnectorKey)
		}
		printDeviceToken(f, w, device.DeviceToken)
	})
}

func runDevicesRedeem(ctx context.Context, f *cmdutil.Factory, name, source string) error {
	code, err := cmdutil.ReadSecret(source)
	if err != nil {
		return cmdutil.Usagef("--code: %v.", err)
	}
	c, err := f.Client(ctx)
	if err != nil {
		return err
	}
	enrolled, err := c.RedeemEnrollmentCode(context.WithoutCancel(ctx), api.EnrollmentCode{Code: strings.TrimSpace(code), DeviceName: name})
	if err != nil {
		return err
	}
	return f.Print(enrolled, func(w *ui.Writer) {
		w.Field("outcome", w.Good("enrolled"))
		w.Field("device_id", enrolled.DeviceID)
		w.Field("connection_id", enrolled.ConnectionID)
		printDeviceToken(f, w, enrolled.DeviceToken)
	})
}

func printDeviceToken(f *cmdutil.Factory, w *ui.Writer, token string) {
	if token != "" {
		w.Field("device_token", w.Bold(token))
		f.IO.Err.Sayf("Save the token now; it is not shown again. The device gives it to \"pdppctl records ingest\" in PDPP_TOKEN, or to the API as a bearer.")
	}
}
