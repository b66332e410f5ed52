package orgs

import (
	"iter"
	"strings"
	"unicode"

	"pdpp/internal/core/audit"
	"pdpp/internal/core/connections"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of an org.
var (
	OpCreateOrg = audit.Op{Type: "org.created", Operation: "create_org", Resource: "org"}
	OpDeleteOrg = audit.Op{Type: "org.deleted", Operation: "delete_org", Resource: "org"}
)

// cleanName checks the name of an org or a project. It stands wherever an id
// does, in a header too, so it must not pass for one.
func cleanName(name string) (string, error) {
	name, err := connections.CleanName("name", name)
	switch {
	case err != nil:
		return "", err
	case strings.HasPrefix(name, "org_") || strings.HasPrefix(name, "prj_"):
		return "", api.Invalid("name", "A name must not begin with org_ or prj_, as ids do.")
	case strings.ContainsFunc(name, unicode.IsControl):
		return "", api.Invalid("name", "A name must not hold control characters.")
	}
	return name, nil
}

// CreateOrg makes an org, of which the daemon's own user is the first owner.
func (s *Service) CreateOrg(c caller.Caller, req api.NewOrg) (created api.Org, err error) {
	if !c.Host {
		return created, api.Errorf(api.CodePermission, "Only the user that the daemon runs as can make an org.").Next("Ask them to run \"pdppctl orgs create NAME\".")
	}
	name, err := cleanName(req.Name)
	if err != nil {
		return created, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		if other, taken := tx.FindOrg(name); taken {
			return api.Errorf(api.CodeAlreadyExists, "The org %s already has that name.", other.ID).Next("pdppctl orgs list")
		}
		org, _ := tx.CreateOrg(name)
		c.OrgID = org.ID
		orgScope(org).event(c, OpCreateOrg).Append(tx)
		created = describeOrg(org)
		created.Role = string(c.Role)
		return nil
	})
	return created, err
}

// Orgs lists the orgs that enter admits, each with the role that it returns.
// enter is called outside any transaction.
func (s *Service) Orgs(c caller.Caller, page api.Page, enter func(orgID string) (caller.Role, bool)) (list api.List[api.Org], err error) {
	var all []controldb.Org
	var first string
	err = s.db.View(func(tx *controldb.Tx) error {
		first = tx.FirstOrgID()
		for _, org := range controldb.Orgs.All(tx) {
			all = append(all, org)
		}
		return nil
	})
	if err != nil {
		return list, err
	}
	orgs, next, err := controldb.Page(page, 0, func(after string) iter.Seq2[string, api.Org] {
		return func(yield func(string, api.Org) bool) {
			for _, row := range all {
				role, open := enter(row.ID)
				org := describeOrg(row)
				org.Role, org.Default, org.Current = string(role), row.ID == first, row.ID == c.OrgID
				if c.ProjectID != "" && c.ProjectID != row.DefaultProjectID {
					org.DefaultProjectID = ""
				}
				if open && row.ID > after && !yield(row.ID, org) {
					return
				}
			}
		}
	}, nil)
	return api.NewList(orgs, next), err
}

func describeOrg(org controldb.Org) api.Org {
	return api.Org{Object: "org", OrgID: org.ID, Name: org.Name, DefaultProjectID: org.DefaultProjectID, CreatedAt: org.CreatedAt}
}

// DeleteOrg removes c's org with its projects, members and tokens. Even a
// revoked connection refuses that, since nobody could reach its records afterwards.
func (s *Service) DeleteOrg(c caller.Caller, confirmID *string) (deletion api.ScopeDeletion, err error) {
	err = s.db.Urgent(func(tx *controldb.Tx) error {
		scope, err := Resolve(tx, c, api.ScopeRef{OrgID: c.OrgID})
		if err != nil {
			return err
		}
		if err := scope.CheckDelete(tx, confirmID); err != nil {
			return err
		}
		if refusal := scope.InUseRefusal(tx, nil); refusal != nil {
			return refusal
		}
		for range scope.Connections(tx) {
			return api.Errorf(api.CodeInvalidState, "The org %s still holds revoked connections, whose records nobody could then read or erase; delete them first.", scope.ID).
				Next("pdppctl connections list --org-id %s", scope.ID)
		}
		for id, rule := range controldb.Rules.All(tx) {
			if rule.OrgID == scope.ID {
				return api.Errorf(api.CodeInvalidState, "The org %s still has rules, whose queries nobody could then erase; remove them first.", scope.ID).
					Next("pdppctl rules remove %s --org-id %s", id, scope.ID)
			}
		}
		scope.Remove(tx, c)
		deletion = scope.Deletion("")
		return nil
	})
	return deletion, err
}
