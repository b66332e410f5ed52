package backup

import (
	"pdpp/internal/core/audit"
	"pdpp/internal/core/auth"
	"pdpp/internal/core/devices"
	"pdpp/internal/core/events"
	"pdpp/internal/core/grants"
	"pdpp/internal/core/schedules"
	"pdpp/internal/store/caller"
	"pdpp/internal/store/controldb"
	"pdpp/pkg/api"
)

// reasonAccessEnded marks the events of a restore that ends access.
const reasonAccessEnded = "access_ended"

var opEndSubscription = audit.Op{Type: "subscription.stopped", Operation: "stop_subscription", Resource: "subscription"}

// listAccess returns all that a restored home would let read, write or collect.
func listAccess(tx *controldb.Tx, c caller.Caller) []api.RestoredAccess {
	list := []api.RestoredAccess{}
	add := func(kind api.AccessKind, id, name, orgID string, issuer controldb.Issuer) {
		viewer := caller.Caller{Kind: caller.Session, Host: c.Host}
		list = append(list, api.RestoredAccess{Kind: kind, ID: id, Name: name, OrgID: orgID, Issuer: issuer.Describe(viewer)})
	}
	for id, member := range controldb.Members.All(tx) {
		list = append(list, api.RestoredAccess{Kind: api.AccessKindMember, ID: id, Name: member.Email, OrgID: member.OrgID, Role: string(member.Role)})
	}
	for id, token := range controldb.Tokens.All(tx) {
		if token.Holder == caller.Agent && auth.TokenLive(tx, id) {
			add(api.AccessKindToken, id, token.Name, token.OrgID, token.Issuer)
		}
	}
	for id, grant := range controldb.Grants.All(tx) {
		if grant.Status(tx.Now) == api.GrantActive {
			add(api.AccessKindGrant, id, grant.ClientName, grant.OrgID, grant.Issuer)
		}
	}
	for id, device := range controldb.Devices.All(tx) {
		if device.RevokedAt == nil {
			add(api.AccessKindDevice, id, device.Name, device.OrgID, device.Issuer)
		}
	}
	for id, sub := range controldb.Subscriptions.All(tx) {
		if sub.Stopped != api.SubscriptionRevoked && (sub.Holder.TokenID == "" || auth.TokenLive(tx, sub.Holder.TokenID)) {
			add(api.AccessKindSubscription, id, sub.Holder.ClientName, sub.Holder.OrgID, sub.Issuer)
		}
	}
	for id, schedule := range controldb.Schedules.All(tx) {
		if conn, ok := controldb.Connections.Get(tx, id); ok && schedule.Enabled {
			list = append(list, api.RestoredAccess{Kind: api.AccessKindSchedule, ID: id, Name: conn.DisplayName, OrgID: conn.OrgID})
		}
	}
	return list
}

// endAccess ends all that listAccess returned, and every session. It tells no
// subscriber, since it is not known who should still hear anything.
func endAccess(tx *controldb.Tx, c caller.Caller, list []api.RestoredAccess) {
	tx.EndSessions()
	auth.RevokeWhere(tx, func(controldb.Token) bool { return true })
	events.DropAllQueued(tx)
	for _, access := range list {
		c.OrgID = access.OrgID
		event := end(tx, c, access)
		event.Data.DisplayName, event.Data.Role, event.Data.Reason = access.Name, access.Role, reasonAccessEnded
		event.Append(tx)
	}
}

func end(tx *controldb.Tx, c caller.Caller, access api.RestoredAccess) *audit.Event {
	id := access.ID
	switch access.Kind {
	case api.AccessKindMember:
		auth.DropMembers(tx, func(member controldb.Member) bool { return member.ID == id })
		tx.MarkIssuerRemoved(id)
		return audit.New(c, auth.OpRemoveMember, id)
	case api.AccessKindGrant:
		grants.EndRestored(tx, id)
		event := audit.New(c, grants.OpRevoke, id)
		event.GrantID = id
		return event
	case api.AccessKindDevice:
		devices.EndRestored(tx, id)
		return audit.New(c, devices.OpRevoke, id)
	case api.AccessKindSubscription:
		events.EndRestored(tx, id, reasonAccessEnded)
		return audit.New(c, opEndSubscription, id)
	case api.AccessKindSchedule:
		schedules.PauseRestored(tx, id)
		return audit.New(c, schedules.OpPause, id)
	}
	return audit.New(c, auth.OpRevokeToken, id)
}
