package controldb

// AuditTimelines is keyed by the id of a run or grant, and the sequence number
// of an event that names it.
const AuditTimelines Table[string] = "audit_timelines"
