package cmdutil

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// Confirmation is the ceremony before something drastic: type the id, or pass
// both flags. Call Check first, then show what is at stake, then Ask.
type Confirmation struct {
	yes       bool
	ConfirmID string
}

func (c *Confirmation) AddFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&c.yes, "yes", false, "Do not ask; needs --confirm-id")
	cmd.Flags().StringVar(&c.ConfirmID, "confirm-id", "", "Repeat the `ID`, in place of typing it; needs --yes")
}

// Scripted reports whether the flags stand in for the prompt.
func (c *Confirmation) Scripted() bool { return c.yes && c.ConfirmID != "" }

// Check fails if no confirmation can be had. The id is only for the advice, and
// may be a placeholder.
func (c *Confirmation) Check(streams *ui.Streams, id string) error {
	var reason string
	switch {
	case c.Scripted():
		return nil
	case c.yes || c.ConfirmID != "":
		reason = "--yes and --confirm-id only count together"
	case streams.CanPrompt():
		return nil
	default:
		reason = "There is no terminal to ask on"
	}
	return api.Errorf(api.CodeConfirmationRequired, "%s, so nothing was changed. Pass --yes --confirm-id %s.", reason, id)
}

// Ask returns what the user typed or passed, and fails unless that is id. The
// action completes "Type ID to ...".
func (c *Confirmation) Ask(ctx context.Context, streams *ui.Streams, id, action string) (string, error) {
	if err := c.Check(streams, id); err != nil {
		return "", err
	}
	typed := c.ConfirmID
	if !c.Scripted() {
		answer, err := streams.Ask(ctx, ui.Question{Title: "Type " + id + " to " + action + ":"})
		if err != nil {
			return "", err
		}
		typed = strings.TrimSpace(answer)
	}
	if typed != id {
		return typed, api.Errorf(api.CodeConfirmationMismatch, "%q is not %s, so nothing was changed.", typed, id)
	}
	return typed, nil
}

// Answer is Ask for a request that carries its confirmation. A wrong answer is
// no error here: the daemon refuses it, and so has it in the audit log. It
// comes back empty, since it could be a password meant for another window.
func (c *Confirmation) Answer(ctx context.Context, streams *ui.Streams, id, action string) (string, error) {
	typed, err := c.Ask(ctx, streams, id, action)
	if api.CodeOf(err) == api.CodeConfirmationMismatch {
		return "", nil
	}
	return typed, err
}

// CheckConnection is Check for a target that may be a connector's key, or missing.
func (c *Confirmation) CheckConnection(streams *ui.Streams, target string) error {
	if target == "" && c.Scripted() {
		return Usagef("ID is missing: name the connection as well as confirming it.")
	}
	if !IsConnectionID(target) {
		target = "ID"
	}
	return c.Check(streams, target)
}
