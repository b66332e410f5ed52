package cmdutil

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// Exit codes that no error code of the daemon stands for.
const (
	ExitFailed    = 1
	ExitPartial   = 6
	ExitCancelled = 130
)

// Codes of failures that happen in pdppctl itself.
const (
	CodeCancelled    api.Code = "cancelled"
	CodeFailed       api.Code = "command_failed"
	CodeExportFailed api.Code = "export_failed"
)

// ExitStatus ends a command that has already said all there is to say.
type ExitStatus int

func (e ExitStatus) Error() string { return fmt.Sprintf("exit status %d", int(e)) }

// usageError is a mistake on the command line.
type usageError struct{ message string }

func (e *usageError) Error() string { return e.message }

// Usagef returns a mistake on the command line, which exits 2 and points to --help.
func Usagef(format string, args ...any) error { return &usageError{fmt.Sprintf(format, args...)} }

// Failf returns a failure of pdppctl's own, which exits 1.
func Failf(format string, args ...any) *api.Error { return api.Errorf(CodeFailed, format, args...) }

// outcomeError is an error that is the command's result.
type outcomeError struct{ error }

func (e outcomeError) Unwrap() error { return e.error }

// AsOutcome makes err print as "outcome: CODE" on stdout. It passes nil through.
func AsOutcome(err error) error {
	if err == nil {
		return nil
	}
	return outcomeError{err}
}

// Report prints err and returns the exit code for it.
func (f *Factory) Report(cmd *cobra.Command, err error) int {
	if err == nil {
		return 0
	}
	if status, ok := errors.AsType[ExitStatus](err); ok {
		return int(status)
	}
	problem := classify(cmd, err)
	_, isOutcome := errors.AsType[outcomeError](err)
	if _, isUsage := errors.AsType[*usageError](err); isUsage {
		isOutcome = false
	}
	onStdout := f.WantsJSON() || isOutcome
	if f.WantsJSON() {
		// A filter meant for the result finds only nulls in an error, or fails.
		_ = f.PrintJSON(api.ErrorEnvelope{Error: problem}, true)
	} else if isOutcome {
		f.IO.Out.Field("outcome", f.IO.Out.Bad(problem.Code))
		Explain(f.IO.Out, "", problem)
	}
	// Redirecting stdout must not hide why a command failed.
	if !onStdout || !f.IO.Merged() && !f.inDemo || f.jq.code != nil {
		Explain(f.IO.Err, errorLabel(f.IO.Err, problem), problem)
	}
	if problem.Code == CodeCancelled {
		return ExitCancelled
	}
	return problem.Code.Exit()
}

func classify(cmd *cobra.Command, err error) *api.Error {
	if problem, ok := errors.AsType[*api.Error](err); ok {
		return problem
	}
	if usage, ok := errors.AsType[*usageError](err); ok {
		return api.Errorf(api.CodeInvalidRequest, "%s", usage.message).Next("%s --help", cmd.CommandPath())
	}
	switch {
	case errors.Is(err, ui.ErrCancelled):
		return api.Errorf(CodeCancelled, "Cancelled. Nothing was changed.")
	case errors.Is(err, context.Canceled):
		return api.Errorf(CodeCancelled, "Interrupted.")
	}
	return Failf("%s", Sentence(err.Error()))
}

func errorLabel(w *ui.Writer, problem *api.Error) ui.Styled {
	switch problem.Code {
	case CodeCancelled:
		return ""
	case CodeFailed, api.CodeInvalidRequest:
		return w.Bad("error:") + " "
	}
	return w.Bad("error: "+problem.Code+":") + " "
}

// Explain writes a problem's message, details and next step, after label.
func Explain(w *ui.Writer, label ui.Styled, problem *api.Error) {
	lines := ui.CleanLines(problem.Message)
	w.Sayf("%s%s", label, lines[0])
	for _, line := range lines[1:] {
		w.Printf("  %s\n", line)
	}
	for _, candidate := range problem.AvailableConnections {
		w.Printf("  %s  %s\n", candidate.ConnectionID, candidate.DisplayName)
	}
	w.Field("provider_outcome", problem.ProviderOutcome)
	w.Field("job_id", problem.JobID)
	if problem.Code == api.CodeInternal {
		w.Field("request_id", problem.RequestID)
	}
	if problem.NextStep != "" {
		w.Next("%s", problem.NextStep)
	}
}

// Sentence turns a Go error's text into one that starts and ends properly. A
// first word that may be a path or a name is left as it is.
func Sentence(text string) string {
	word, _, _ := strings.Cut(text, " ")
	if first, size := utf8.DecodeRuneInString(text); size > 0 && !strings.ContainsAny(word, "./_-") && !strings.HasPrefix(word, "pdpp") {
		text = string(unicode.ToUpper(first)) + text[size:]
	}
	if strings.HasSuffix(text, ".") || strings.HasSuffix(text, "?") || strings.Contains(text, "Usage: ") {
		return text
	}
	return text + "."
}
