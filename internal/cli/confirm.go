package cli

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// confirmation is the ceremony before something drastic: type the id, or pass
// both flags. Call check first, then show what is at stake, then ask.
type confirmation struct {
	yes       bool
	confirmID string
}

func (c *confirmation) addFlags(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&c.yes, "yes", false, "Do not ask; needs --confirm-id")
	cmd.Flags().StringVar(&c.confirmID, "confirm-id", "", "Repeat the `ID`, in place of typing it; needs --yes")
}

// scripted reports whether the flags stand in for the prompt.
func (c *confirmation) scripted() bool { return c.yes && c.confirmID != "" }

// check fails if no confirmation can be had. The id is only for the advice, and
// may be a placeholder.
func (c *confirmation) check(streams *ui.Streams, id string) error {
	var reason string
	switch {
	case c.scripted():
		return nil
	case c.yes || c.confirmID != "":
		reason = "--yes and --confirm-id only count together"
	case streams.CanPrompt():
		return nil
	default:
		reason = "There is no terminal to ask on"
	}
	return api.Errorf(api.CodeConfirmationRequired, "%s, so nothing was changed. Pass --yes --confirm-id %s.", reason, id)
}

// ask returns what the user typed or passed, and fails unless that is id. The
// action completes "Type ID to ...".
func (c *confirmation) ask(ctx context.Context, streams *ui.Streams, id, action string) (string, error) {
	if err := c.check(streams, id); err != nil {
		return "", err
	}
	typed := c.confirmID
	if !c.scripted() {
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

// checkConnection is check for a target that may be a connector's key, or missing.
func (c *confirmation) checkConnection(streams *ui.Streams, target string) error {
	if target == "" && c.scripted() {
		return usagef("ID is missing: name the connection as well as confirming it.")
	}
	if !isConnectionID(target) {
		target = "ID"
	}
	return c.check(streams, target)
}
