package client

import (
	"context"
	"net/http"

	"pdpp/pkg/api"
)

// EnrollDevice enrols a device and returns its token, or adds connections to
// one. It takes a session.
func (c *Client) EnrollDevice(ctx context.Context, req api.NewDevice) (api.Device, error) {
	return post[api.Device](ctx, c, "/_ref/devices", req)
}

// RedeemEnrollmentCode enrols a device with an intent's code, and no other credential.
func (c *Client) RedeemEnrollmentCode(ctx context.Context, req api.EnrollmentCode) (api.Enrollment, error) {
	return call[api.Enrollment](ctx, c, request{method: http.MethodPost, path: "/_ref/device-exporters/enroll", body: req, anonymous: true})
}

// Devices lists the devices, revoked ones included.
func (c *Client) Devices(ctx context.Context, page api.Page) (api.List[api.Device], error) {
	return get[api.List[api.Device]](ctx, c, "devices", page)
}

// RevokeDevice ends a device's token. Its connections keep their records.
func (c *Client) RevokeDevice(ctx context.Context, id string) (api.Device, error) {
	return post[api.Device](ctx, c, route("devices", id, "revoke"), nil)
}
