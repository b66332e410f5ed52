package auth

import (
	"cmp"
	"iter"
	"net/mail"
	"strings"
	"unicode"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/audit"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// The events of a membership.
var (
	OpAddMember    = audit.Op{Type: "member.added", Operation: "add_member", Resource: "member"}
	OpSetRole      = audit.Op{Type: "member.role_changed", Operation: "set_member_role", Resource: "member"}
	OpSetPassword  = audit.Op{Type: "member.password_changed", Operation: "set_member_password", Resource: "member"}
	OpRemoveMember = audit.Op{Type: "member.removed", Operation: "remove_member", Resource: "member"}
)

const maxEmailBytes = 254

// AddMember lets a person sign in to c's org.
func (s *Service) AddMember(c caller.Caller, req api.NewMember) (api.Member, error) {
	member := controldb.Member{OrgID: c.OrgID, Email: NormalEmail(req.Email), Role: cmp.Or(caller.Role(req.Role), caller.Member)}
	if !isEmail(member.Email) {
		return api.Member{}, api.Invalid("email", "That is not an email address such as name@example.com.")
	}
	err := checkGrantable(c, member.Role)
	if err == nil {
		member.PasswordHash, err = HashPassword(req.Password)
	}
	if err != nil {
		return api.Member{}, err
	}
	err = s.db.Update(func(tx *controldb.Tx) error {
		if other, taken := findMember(tx, c, member.Email); taken {
			return api.Errorf(api.CodeAlreadyExists, "That address is already the member %s.", other.ID).Next("pdppctl members list")
		}
		member.ID = controldb.Members.Unused(tx, func() string { return ids.Short("mem") })
		member.CreatedAt, member.PasswordSetAt = tx.Now, tx.Now
		controldb.Members.Put(tx, member.ID, member)
		memberEvent(c, OpAddMember, member).Append(tx)
		return nil
	})
	return describeMember(member), err
}

func isEmail(text string) bool {
	if len(text) > maxEmailBytes || strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return false
	}
	address, err := mail.ParseAddress(text)
	return err == nil && address.Address == text
}

// Members lists the members of c's org.
func (s *Service) Members(c caller.Caller, page api.Page) (api.List[api.Member], error) {
	return controldb.Query(s.db, func(tx *controldb.Tx) (api.List[api.Member], error) {
		rows, next, err := controldb.Page(page, 0,
			func(after string) iter.Seq2[string, controldb.Member] {
				return controldb.Members.Scan(tx, controldb.Range{After: after})
			},
			func(member controldb.Member) bool { return member.OrgID == c.OrgID })
		members := make([]api.Member, len(rows))
		for i, row := range rows {
			members[i] = describeMember(row)
		}
		return api.NewList(members, next), err
	})
}

// SetRole changes the role of a member whom c manages. Keys act with an admin's
// authority, so one who loses that loses the keys that they issued.
func SetRole(tx *controldb.Tx, c caller.Caller, member controldb.Member, role caller.Role) (api.Member, error) {
	if err := checkGrantable(c, role); err != nil {
		return api.Member{}, err
	}
	member.Role = role
	controldb.Members.Put(tx, member.ID, member)
	return recordChange(tx, c, OpSetRole, member, RevokeWhere(tx, func(token controldb.Token) bool {
		return token.Issuer.MemberID == member.ID && token.Holder == caller.Agent && !role.AtLeast(caller.Admin)
	})), nil
}

// SetPassword replaces a member's password, which ends their sessions. One's
// own takes the current one, so that a stolen session cannot keep the account.
func (s *Service) SetPassword(c caller.Caller, ref string, req api.PasswordChange) (api.Member, error) {
	member, err := controldb.Query(s.db, func(tx *controldb.Tx) (controldb.Member, error) { return ManagedMember(tx, c, ref) })
	if err == nil && member.ID == c.ID {
		err = s.checkCurrentPassword(member, req.CurrentPassword)
	}
	if err != nil {
		return api.Member{}, err
	}
	hash, err := HashPassword(req.Password)
	if err != nil {
		return api.Member{}, err
	}
	err = s.db.Urgent(func(tx *controldb.Tx) (err error) {
		if member, err = ManagedMember(tx, c, member.ID); err != nil {
			return err
		}
		member.PasswordHash, member.PasswordSetAt = hash, tx.Now
		controldb.Members.Put(tx, member.ID, member)
		memberEvent(c, OpSetPassword, member).Append(tx)
		return nil
	})
	return describeMember(member), err
}

func (s *Service) checkCurrentPassword(member controldb.Member, password string) error {
	if password == "" {
		return api.Invalid("current_password", "Changing your own password takes the current one.")
	}
	if err := s.throttle.attempt(member.Email); err != nil {
		return err
	}
	if !passwordMatches(member.PasswordHash, password) {
		return api.Errorf(api.CodePermission, "The current password is wrong.").Next("Try again, or ask an admin of the org for a new password.")
	}
	s.throttle.succeeded(member.Email, false)
	return nil
}

// RemoveMember removes a member whom c manages. Their sessions end with it, and
// so do the bearers and grants' tokens that they issued, which they may have seen.
func RemoveMember(tx *controldb.Tx, c caller.Caller, member controldb.Member) api.Member {
	controldb.Members.Delete(tx, member.ID)
	return recordChange(tx, c, OpRemoveMember, member, RevokeWhere(tx, func(token controldb.Token) bool {
		return token.Issuer.MemberID == member.ID && token.Holder != caller.Device
	}))
}

// recordChange audits a change to a member, and the tokens that it ended.
func recordChange(tx *controldb.Tx, c caller.Caller, op audit.Op, member controldb.Member, ended []controldb.Token) api.Member {
	memberEvent(c, op, member).Append(tx)
	for _, token := range ended {
		TokenEvent(c, OpRevokeToken, token).Append(tx)
	}
	changed := describeMember(member)
	changed.RevokedTokenCount = len(ended)
	return changed
}

// ManagedMember returns a member whom c may change: itself or, for an admin or
// an owner, anyone who does not outrank it.
func ManagedMember(tx *controldb.Tx, c caller.Caller, ref string) (controldb.Member, error) {
	member, ok := findMember(tx, c, ref)
	if !ok {
		return member, api.Errorf(api.CodeNotFound, "There is no member with that id or address.").Next("pdppctl members list")
	}
	if member.ID != c.ID && (!c.Role.AtLeast(caller.Admin) || !c.Role.AtLeast(member.Role)) {
		return member, api.Errorf(api.CodePermission, "Your role, %s, does not let you change the %s %s.", c.Role, member.Role, member.ID).Next("Ask an owner of the org.")
	}
	return member, nil
}

func findMember(tx *controldb.Tx, c caller.Caller, ref string) (controldb.Member, bool) {
	for _, member := range controldb.Members.All(tx) {
		if member.OrgID == c.OrgID && (member.ID == ref || member.Email == NormalEmail(ref)) {
			return member, true
		}
	}
	return controldb.Member{}, false
}

func checkGrantable(c caller.Caller, role caller.Role) error {
	if !role.AtLeast(caller.Member) {
		return api.Invalid("role", "The role must be %s, %s or %s.", caller.Owner, caller.Admin, caller.Member)
	}
	if !c.Role.AtLeast(role) {
		return api.Errorf(api.CodePermission, "Your role, %s, does not let you give the role %s.", c.Role, role).Next("Ask an owner of the org.")
	}
	return nil
}

func memberEvent(c caller.Caller, op audit.Op, member controldb.Member) *audit.Event {
	event := audit.New(c, op, member.ID)
	event.Data.DisplayName, event.Data.Role = member.Email, string(member.Role)
	return event
}

func describeMember(member controldb.Member) api.Member {
	return api.Member{Object: "member", MemberID: member.ID, OrgID: member.OrgID, Email: member.Email, Role: string(member.Role), CreatedAt: member.CreatedAt}
}

// CheckOrg refuses a bearer whose request names, by id or name, an org other
// than its own. Acting in its own instead would change the wrong data.
func (s *Service) CheckOrg(c caller.Caller, orgRef string) error {
	if orgRef == "" || orgRef == c.OrgID {
		return nil
	}
	return s.db.View(func(tx *controldb.Tx) error {
		if org, _ := controldb.Orgs.Get(tx, c.OrgID); org.Name == orgRef {
			return nil
		}
		return api.Errorf(api.CodePermission, "This token belongs to another org than the one that the request names.").Next("Name no org, or use a token of that org.")
	})
}
