package console

import (
	"cmp"
	"fmt"
	"strings"

	"pdpp/internal/base/lazyre"
	"pdpp/internal/connectors/format/exportkind"
	"pdpp/internal/domain/walk"
	"pdpp/internal/importer"
	"pdpp/pkg/api"
)

// maxImportNotes is how many skips and notes a page lists of one connection.
const maxImportNotes = 10

// importOutcome is how the import of one part stands.
type importOutcome struct {
	Name, ConnectionID string
	// Status is "running", or that of an ended run.
	Status   string
	Records  int64
	Progress api.RunProgress
	// Account says what a run did with all that it read, and Failure why it did not succeed.
	Account, Failure string
	// Aftermath says what a failure or a cancel has left.
	Aftermath string
	Notes     []string
	// Retry offers another try, with the settings that the failure names in Asked.
	Retry         bool
	Asked, Folded []input
}

func (v *visit) outcomeOf(im *partImport) importOutcome {
	shown := importOutcome{Name: im.part.Name(), ConnectionID: im.connectionID(), Status: "running", Progress: im.progress}
	if shown.ConnectionID != "" {
		conn, err := v.client.Connection(v.Context(), shown.ConnectionID)
		if err != nil && im.ended {
			return importOutcome{Name: shown.Name, Status: string(api.RunFailed), Failure: v.refusal(err).Message}
		}
		shown.Name, shown.Records = cmp.Or(conn.DisplayName, shown.Name), conn.RecordCount
	}
	if !im.ended {
		if im.started.RunID == "" {
			return shown
		}
		if run, err := v.client.Run(v.Context(), im.started.RunID); err == nil && run.Progress != nil {
			shown.Progress = *run.Progress
		}
		return shown
	}

	run := im.outcome.Run
	shown.Status, shown.Progress, shown.Notes = string(api.RunFailed), api.RunProgress{}, notesOf(im.outcome)
	switch {
	case im.cancelled:
		shown.Status = string(api.RunCancelled)
	case im.refusal != nil:
		shown.Failure = im.refusal.Message
	case run.Failure != nil:
		shown.Failure = cmp.Or(run.Failure.Message, words(run.Failure.Reason))
	default:
		shown.Status, shown.Account = string(api.RunSucceeded), words(importer.Account(run.RunCounts))
		return shown
	}
	switch {
	case shown.ConnectionID == "":
		shown.Aftermath = "Nothing was stored, so no connection was added."
	case im.into != nil:
		shown.Aftermath = fmt.Sprintf("The connection reads what it did before, and gained %s.", count(run.RecordsNew, "record"))
	default:
		shown.Aftermath = fmt.Sprintf("The connection is kept, with the %s stored so far.", count(shown.Records, "record"))
	}
	shown.Retry = im.mayRetry()
	if shown.Retry {
		shown.Asked, shown.Folded = v.settingsToTry(im, shown.Failure)
	}
	shown.Failure = withoutFlags(shown.Failure)
	return shown
}

// notesOf lists losses first.
func notesOf(outcome importer.Outcome) (notes []string) {
	for _, skip := range outcome.Skipped {
		notes = append(notes, "Skipped: "+withoutFlags(skip.Reason))
	}
	for _, entry := range outcome.Log {
		if entry.Kind == "note" {
			notes = append(notes, "Note: "+withoutFlags(entry.Message))
		}
	}
	if len(notes) > maxImportNotes {
		notes = append(notes[:maxImportNotes], "The page of the connection’s run has more.")
	}
	return notes
}

func (v *visit) settingsToTry(im *partImport, failure string) (asked, folded []input) {
	if im.part.Reader == exportkind.Reader {
		return nil, nil
	}
	connector, err := im.part.Connector(v.Context(), v.client)
	if err != nil {
		return nil, nil
	}
	for _, in := range v.inputs(connector.Inputs) {
		in.Value = im.settings[in.Name]
		switch {
		case in.Path || in.Secret || in.Name == "leave_out":
		case in.Value != "" || namesSetting(failure, in.Name):
			asked = append(asked, in)
		default:
			folded = append(folded, in)
		}
	}
	return asked, folded
}

// namesSetting reports whether a connector's message advises giving the setting a value.
func namesSetting(message, name string) bool { return strings.Contains(message, " "+name+"=") }

var setFlag = lazyre.New(`(?:\b(pass|use|add|give|or|and) )?--set (\w+)=`)

// withoutFlags rewords a connector's advice for a page, where flags mean nothing.
func withoutFlags(message string) string {
	return setFlag().ReplaceAllStringFunc(message, func(advice string) string {
		match := setFlag().FindStringSubmatch(advice)
		setting := "“" + words(match[2]) + "” to "
		switch match[1] {
		case "":
			return "setting " + setting
		case "or", "and":
			return match[1] + " " + setting
		}
		return "set " + setting
	})
}

// settingOnPage shows an upload by the name that the owner knows.
func settingOnPage(value string) string {
	if label, isBundle := walk.BundleLabel(value); isBundle {
		return cmp.Or(label, "Files") + " (uploaded)"
	}
	if name, isUpload := strings.CutPrefix(value, "uploads/"); isUpload {
		return name + " (uploaded)"
	}
	return value
}
