package cmdutil

import (
	"context"
	"fmt"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// PasswordFlag says where a password is to be read from. It never holds one.
type PasswordFlag struct{ name, Source string }

func (p *PasswordFlag) Add(cmd *cobra.Command, name, what string) {
	p.name = name
	cmd.Flags().StringVar(&p.Source, name, "", "Read "+what+" from `SOURCE`, env:VAR or file:PATH, instead of asking")
}

// Read returns the password from its source, or else from a prompt.
func (p *PasswordFlag) Read(ctx context.Context, streams *ui.Streams, title string) (string, error) {
	if p.Source != "" {
		password, err := ReadSecret(p.Source)
		if err != nil {
			return "", Usagef("--%s: %v.", p.name, err)
		}
		return password, nil
	}
	if !streams.CanPrompt() {
		return "", Usagef("There is no terminal to ask on. Pass --%s env:VAR or --%[1]s file:PATH.", p.name)
	}
	return askPassword(ctx, streams, title)
}

// Choose is read for a new password, which is typed twice.
func (p *PasswordFlag) Choose(ctx context.Context, streams *ui.Streams, whose string) (string, error) {
	password, err := p.Read(ctx, streams, "New password for "+whose+":")
	if err != nil || p.Source != "" {
		return password, err
	}
	again, err := askPassword(ctx, streams, "The same again:")
	if err == nil && again != password {
		err = api.Errorf(api.CodeConfirmationMismatch, "The two passwords differ, so nothing was changed.")
	}
	return password, err
}

// shortestPassword is the daemon's own limit, so a shorter one is a slip.
const shortestPassword = 8

func askPassword(ctx context.Context, streams *ui.Streams, title string) (string, error) {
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
		login.Password, err = askPassword(ctx, f.IO, "Password for "+login.Email+":")
	}
	return err
}
