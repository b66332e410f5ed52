package exports

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"pdpp/internal/domain/exportformat"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// Preview says what each format would save of some records. It reads them all, but none of their blobs.
func (s *Service) Preview(ctx context.Context, c caller.Caller, req api.ExportPreviewRequest) (api.ExportPreview, error) {
	e, err := s.gather(ctx, c, api.ExportRequest{RecordSelection: req.RecordSelection, ExportOptions: api.ExportOptions{Stream: req.Stream, SkipDamaged: true}})
	if err != nil {
		return api.ExportPreview{}, err
	}
	e.counting = true
	uncounted := slices.DeleteFunc(slices.Clone(e.sources), func(src *source) bool { return src.counted })
	if err := e.each(uncounted, func(record) error { return nil }); err != nil {
		return api.ExportPreview{}, err
	}
	preview := api.ExportPreview{
		Object: "export_preview", RecordCount: recordsIn(e.sources), DataVersion: e.DataVersion, Warnings: append([]api.Warning{}, e.lacks(e.sources)...),
	}
	preview.OriginalCount = originalsIn(e.sources)
	for _, format := range exportformat.All {
		preview.Formats = append(preview.Formats, e.plan(format))
	}
	return preview, nil
}

func (e *Export) plan(format exportformat.Format) api.ExportPlan {
	plan := api.ExportPlan{Format: format.Name, Unsaved: []string{}}
	taken, err := e.takenBy(format)
	if err != nil {
		plan.Refusal, _ = errors.AsType[*api.Error](err)
		return plan
	}
	plan.RecordCount, plan.RebuiltCount = recordsIn(taken), rebuiltIn(format, taken)
	switch format.Name {
	case exportformat.Files:
		plan.RecordCount = total(taken, func(src *source) int64 { return src.census.withAttachments })
		plan.Unsaved = append(plan.Unsaved, count(recordsIn(taken), "record")+", apart from the attachments")
	case exportformat.CSV:
		plan.Unsaved = append(plan.Unsaved, "the records' exact form, so pdpp cannot import them again as they were")
		if originals := originalsIn(taken); originals > 0 {
			plan.Unsaved = append(plan.Unsaved, count(originals, "original"))
		}
	}
	plan.Unsaved = append(plan.Unsaved, e.unsaved(format, taken)...)
	return plan
}

// Report accounts for an export that has been written.
func (e *Export) Report() api.ExportReport {
	report := e.report
	report.DataVersion, report.DamagedAttachments = e.DataVersion, slices.Sorted(maps.Keys(e.damaged))
	report.LeftOutCount = recordsIn(e.sources) - recordsIn(e.taken)
	report.Damaged = e.Damage()
	warn := func(code, format string, args ...any) {
		report.Warnings = append(report.Warnings, api.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	report.RebuiltCount = rebuiltIn(e.Format, e.taken)
	attachments, originals := e.hasAttachments(), slices.ContainsFunc(e.taken, hasOriginals)
	switch alone := e.Format.HasFolders() && !e.request.WithBlobs; {
	case alone && attachments:
		warn(api.WarningNotSaved, "Attachments were left out, and any originals; --to FILE saves them too.")
	case e.Format.Name == exportformat.CSV && originals:
		warn(api.WarningNotSaved, "Not saved: the originals, for which a spreadsheet has no place.")
	case alone && originals:
		warn(api.WarningNotSaved, "Originals were left out; --to FILE saves them too.")
	}
	if report.RebuiltCount > 0 {
		warn(api.WarningNoOriginal, "Written in the best standard form that could be made, for want of a standard original: %s.", count(report.RebuiltCount, e.Format.Kind))
	}
	for _, what := range e.unsaved(e.Format, e.taken) {
		warn(api.WarningNotSaved, "Not saved: %s.", what)
	}
	if e.passedOver > 0 {
		warn(api.WarningNotSaved, "Not saved: %s that filename: does not match.", count(e.passedOver, "other attachment"))
	}
	if len(e.absent) > 0 {
		warn(api.WarningNotSaved, "Not saved: %s that records refer to, but that pdpp does not hold.", count(int64(len(e.absent)), "file"))
	}
	for _, o := range e.origins {
		if e.changed(o) {
			warn(api.WarningChanged, "%s changed during the export, so its newest records may be missing or there twice.", o.DisplayName)
		}
	}
	report.Warnings = append(report.Warnings, e.lacks(e.taken)...)
	if e.selection != nil {
		report.UnjudgedCount = e.selection.Unjudged()
	}
	return report
}

func rebuiltIn(format exportformat.Format, taken []*source) int64 {
	if format.Kind == "" {
		return 0
	}
	return total(taken, func(src *source) int64 { return src.census.lacking + src.census.foreign + src.census.unreadable })
}

func originalsIn(counted []*source) int64 {
	return total(counted, func(src *source) int64 { return src.count - src.census.lacking })
}

func hasOriginals(src *source) bool {
	if src.counted {
		return src.census.lacking < src.count
	}
	return src.origin.summary.OriginalCount > 0
}

// Damage names the records that could not be read, in the first connection that has any.
func (e *Export) Damage() *api.Warning {
	for _, o := range e.origins {
		var all vault.Loss
		for _, src := range o.among(e.taken) {
			all.Records, all.Named = all.Records+src.lost.Records, append(all.Named, src.lost.Named...)
		}
		if warnings := all.Warnings(o.ID); len(warnings) > 0 {
			return &warnings[0]
		}
	}
	if e.selection == nil {
		return nil
	}
	for _, warning := range e.selection.Warnings() {
		if warning.Code == api.WarningDamaged {
			return &warning
		}
	}
	return nil
}

func (e *Export) changed(o *origin) bool {
	return e.service.connections.Recount(o.ID).Version != o.summary.Version
}

// lacks says what no format can save: originals that were never kept, and what the query could not judge.
func (e *Export) lacks(sources []*source) (warnings []api.Warning) {
	for _, o := range e.origins {
		if missing := e.missingOriginals(o, o.among(sources)); missing != nil {
			message := fmt.Sprintf("In %s, %s To gain them: %s", o.DisplayName, missing.Message, missing.NextStep)
			warnings = append(warnings, api.Warning{Code: api.WarningNoOriginal, Message: message})
		}
	}
	if e.selection != nil {
		warnings = append(warnings, slices.DeleteFunc(e.selection.Warnings(), func(w api.Warning) bool { return w.Code == api.WarningDamaged })...)
	}
	return warnings
}

func (e *Export) missingOriginals(o *origin, sources []*source) *api.MissingOriginals {
	sources = slices.DeleteFunc(sources, func(src *source) bool { return src.stream.Meaning.Original == "" })
	switch {
	case len(sources) == 0:
		return nil
	case !sources[0].counted:
		return e.service.connections.MissingOriginals(o.View)
	}
	return e.service.connections.DescribeMissingOriginals(o.View, total(sources, func(src *source) int64 { return src.census.lacking }))
}

// unsaved lists what pdpp holds and a format for one kind of record has no place for. The taken sources must be counted.
func (e *Export) unsaved(format exportformat.Format, taken []*source) (list []string) {
	if format.Kind == "" {
		return nil
	}
	note := func(n int64, noun, text string) {
		if n > 0 {
			list = append(list, fmt.Sprintf(text, count(n, noun)))
		}
	}
	note(recordsIn(e.sources)-recordsIn(taken), "record", "%s of another kind than "+format.Kind+"s")
	note(e.strayAttachments(taken), "attachment", "%s that no "+format.Kind+" holds")
	note(total(taken, func(src *source) int64 { return src.census.foreign }), format.Kind, "the exact original of %s, which is converted from another program's format")
	note(total(taken, lackingForGood), format.Kind, "any field of %s that has no place in the format")
	switch format.Name {
	case exportformat.Mbox:
		note(total(taken, func(src *source) int64 { return src.census.longLabels }), "message", "some labels of %s, for which an mbox has no room")
	case exportformat.EML:
		note(total(taken, func(src *source) int64 { return src.census.manyLabels }), "message", "the labels of %s, beyond one folder and what the headers say")
	case exportformat.ICS:
		if slices.ContainsFunc(taken, func(src *source) bool { return src.census.scattered }) {
			list = append(list, "the calendars' names, since their events are joined in one")
		}
	}
	return list
}

// lackingForGood counts the records of a stream that keeps no originals, whose fields may be any at all.
func lackingForGood(src *source) int64 {
	if src.stream.Meaning.Original != "" {
		return 0
	}
	return src.census.lacking
}

// strayAttachments counts those of a whole connection that none of the sources' records holds.
func (e *Export) strayAttachments(taken []*source) int64 {
	if e.selection != nil || e.request.Stream != "" {
		return 0
	}
	held := blobSet{}
	for _, src := range taken {
		maps.Copy(held, src.census.attachments)
	}
	return e.origins[0].summary.BlobCount - int64(len(held))
}

func count(n int64, noun string) string {
	return humanize.Comma(n) + " " + english.PluralWord(int(n), noun, "")
}
