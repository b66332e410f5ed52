package httpapi

import (
	"net/http"

	"pdpp/internal/core/devices"
	"pdpp/internal/core/intents"
	"pdpp/pkg/api"
)

const headerCollectorProtocol = "X-PDPP-Collector-Protocol"

// DeviceRoutes enrols and revokes devices. A bearer cannot enrol one outright:
// it makes an intent, whose code the collector redeems.
func DeviceRoutes(enrolled *devices.Service, waiting *intents.Service) []Route {
	return []Route{{
		Name: "enroll_device", Method: http.MethodPost, Path: "devices", Surface: SessionOnly, Status: http.StatusCreated, Audit: devices.OpEnroll,
		Summary: "Enrol a device and return its token, or give an enrolled one more connections.",
		Handler: JSON(func(r *Request, req api.NewDevice) (api.Device, error) { return enrolled.Enroll(r.Caller, req) }),
	}, {
		Name: "redeem_enrollment_code", Method: http.MethodPost, Path: intents.EnrollPath, Surface: Absolute, Allow: Anyone, Internal: true,
		Status: http.StatusCreated, Audit: devices.OpEnroll,
		Summary: "Trade the code of an enroll_local_collector intent for a connection and a device token.",
		Handler: JSON(func(r *Request, req api.EnrollmentCode) (api.Enrollment, error) {
			if version := r.HTTP.Header.Get(headerCollectorProtocol); version != "" && version != "1" {
				return api.Enrollment{}, api.Errorf(api.CodeUnsupportedVersion, "This daemon speaks only version 1 of %s.", headerCollectorProtocol)
			}
			return waiting.Enroll(r.Caller, req)
		}),
	}, {
		Name: "list_devices", Method: http.MethodGet, Path: "devices",
		Summary: "List the enrolled devices and the connections that they feed.",
		Handler: JSON(func(r *Request, page api.Page) (api.List[api.Device], error) { return enrolled.List(r.Caller, page) }),
	}, {
		Name: "revoke_device", Method: http.MethodPost, Path: "devices/{device_id}/revoke", Audit: devices.OpRevoke,
		Summary: "End a device's token at once. Its connections keep their records.",
		Handler: JSON(func(r *Request, _ None) (api.Device, error) { return enrolled.Revoke(r.Caller, r.Param("device_id")) }),
	}}
}
