package cmdutil

import (
	"context"
	"fmt"
	"unicode/utf8"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// shortestPassword is the daemon's own limit, so a shorter one is a slip.
const shortestPassword = 8

// AskPassword prompts, and refuses an answer too short to be one.
func AskPassword(ctx context.Context, streams *ui.Streams, title string) (string, error) {
	return streams.Ask(ctx, ui.Question{Title: title, Secret: true, Validate: func(typed string) error {
		if utf8.RuneCountInString(typed) < shortestPassword {
			return fmt.Errorf("a password has at least %d characters", shortestPassword)
		}
		return nil
	}})
}

// askLoginPassword completes a login that has PDPP_EMAIL but no PDPP_PASSWORD.
func (f *Factory) askLoginPassword(ctx context.Context, login *api.Login) (err error) {
	if login.Email != "" && login.Password == "" && f.IO.CanPrompt() {
		login.Password, err = AskPassword(ctx, f.IO, "Password for "+login.Email+":")
	}
	return err
}
