package teams

import (
	"context"

	"github.com/spf13/cobra"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// identity is a session and, unless it is the daemon's own user's, its member's address.
type identity struct {
	api.Session
	Email string `json:"email,omitempty"`
}

func newWhoamiCmd(f *cmdutil.Factory) *cobra.Command {
	return &cobra.Command{
		Use:     "whoami",
		GroupID: cmdutil.GroupTeams,
		Short:   "Show who your session acts as, and in which org",
		Example: "  pdppctl whoami",
		RunE: f.WithClient(func(ctx context.Context, c *client.Client, _ []string) error {
			self, err := identify(ctx, c)
			if err != nil {
				return err
			}
			return f.Print(self, func(w *ui.Writer) {
				w.Field("subject_id", self.SubjectID)
				w.Field("email", self.Email)
				w.Field("role", self.Role)
				w.Field("org_id", self.OrgID)
			})
		}),
	}
}

func identify(ctx context.Context, c *client.Client) (self identity, err error) {
	if self.Session, err = c.Session(ctx); err != nil {
		return self, err
	}
	members, err := c.Members(ctx, api.Page{})
	for _, member := range members.Data {
		if member.MemberID == self.SubjectID {
			self.Email = member.Email
		}
	}
	return self, err
}
