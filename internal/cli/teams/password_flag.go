package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// passwordFlag says where a password is to be read from. It never holds one.
type passwordFlag struct{ name, Source string }

func (p *passwordFlag) Add(cmd *cobra.Command, name, what string) {
	p.name = name
	cmd.Flags().StringVar(&p.Source, name, "", "Read "+what+" from `SOURCE`, env:VAR or file:PATH, instead of asking")
}

// Read returns the password from its source, or else from a prompt.
func (p *passwordFlag) Read(ctx context.Context, streams *ui.Streams, title string) (string, error) {
	if p.Source != "" {
		password, err := cmdutil.ReadSecret(p.Source)
		if err != nil {
			return "", cmdutil.Usagef("--%s: %v.", p.name, err)
		}
		return password, nil
	}
	if !streams.CanPrompt() {
		return "", cmdutil.Usagef("There is no terminal to ask on. Pass --%s env:VAR or --%[1]s file:PATH.", p.name)
	}
	return cmdutil.AskPassword(ctx, streams, title)
}

// Choose is Read for a new password, which is typed twice.
func (p *passwordFlag) Choose(ctx context.Context, streams *ui.Streams, whose string) (string, error) {
	password, err := p.Read(ctx, streams, "New password for "+whose+":")
	if err != nil || p.Source != "" {
		return password, err
	}
	again, err := cmdutil.AskPassword(ctx, streams, "The same again:")
	if err == nil && again != password {
		err = api.Errorf(api.CodeConfirmationMismatch, "The two passwords differ, so nothing was changed.")
	}
	return password, err
}
