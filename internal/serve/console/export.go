package console

import (
	"net/url"
	"slices"

	"pdpp/internal/base/wallclock"
	"pdpp/internal/domain/exportformat"
	"pdpp/pkg/api"
)

const exportPath = "/dashboard/export"

type exportPage struct {
	api.ExportPreview
	Query string
	// BackPath leads to the search or the connection that is exported.
	BackPath, BackTitle string
	Offers              []exportOffer
}

// exportOffer is a format that suits the records.
type exportOffer struct {
	exportformat.Format
	Plan api.ExportPlan
	Path string
}

// showExport offers the formats for a search's results, or for a connection, and says what each would leave out.
func showExport(v *visit) error {
	selection := api.RecordSelection{Query: v.query("q"), ConnectionID: v.query("connection_id"), TimeZone: wallclock.ZoneName()}
	preview, err := v.client.ExportPreview(v.Context(), api.ExportPreviewRequest{RecordSelection: selection, Stream: v.query("stream")})
	if err != nil {
		return err
	}
	params := url.Values{}
	for _, name := range []string{"q", "connection_id", "stream"} {
		if value := v.query(name); value != "" {
			params.Set(name, value)
		}
	}
	p := exportPage{ExportPreview: preview, Query: selection.Query, BackPath: searchPath + "?" + params.Encode(), BackTitle: "Search"}
	section := "search"
	if selection.Query == "" {
		conn, err := v.client.Connection(v.Context(), selection.ConnectionID)
		if err != nil {
			return err
		}
		p.BackPath, p.BackTitle, section = connectionPath(conn.ConnectionID), conn.DisplayName, "records"
	}
	params.Set("time_zone", selection.TimeZone)
	for _, plan := range preview.Formats {
		format, _ := exportformat.Named(plan.Format)
		if plan.Refusal != nil {
			continue
		}
		// A download is one file, so the folders that go beside these two stay behind.
		if format.HasFolders() && slices.ContainsFunc(preview.Formats, hasAttachments) {
			plan.Unsaved = append(plan.Unsaved, "the attachments")
		}
		if format.Name == exportformat.NDJSON && preview.OriginalCount > 0 {
			plan.Unsaved = append(plan.Unsaved, "the originals")
		}
		params.Set("format", format.Name)
		p.Offers = append(p.Offers, exportOffer{format, plan, "/_ref/records/export?" + params.Encode()})
	}
	return v.show(page{Template: "export", Title: "Export", Section: section, Data: p})
}

func hasAttachments(plan api.ExportPlan) bool {
	return plan.Format == exportformat.Files && plan.Refusal == nil
}
