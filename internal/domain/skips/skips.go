// Package skips says what each reason for a connector's skip costs the owner.
// The run protocol has one message for all of them.
package skips

// Cost is how much of the source a skip leaves out.
type Cost int

const (
	// Loss is data that was not read. It is the cost of every reason not listed here.
	Loss Cost = iota
	// Part is a piece of an item that was stored, whose original still has it.
	Part
	// Harmless is a line or a message that is none of the owner's data.
	Harmless
	// OtherFile is a file or a mailbox that is not the connector's to read.
	OtherFile
	// Note is a guess or a doubt about something that was stored.
	Note
)

// CostOf returns the cost of a skip with that reason.
func CostOf(reason string) Cost {
	switch reason {
	case "attachment_too_large", "attachments_truncated", "binary_value", "nested_card", "part_not_read", "photo_not_stored":
		return Part
	case "above_header", "message_deleted", "no_entries", "not_a_row", "not_booked", "repeated_header", "summary_row", "units_row":
		return Harmless
	case "file_hidden", "file_not_regular", "other_files", "other_layout", "other_mailboxes", "path_passed_over":
		return OtherFile
	case "attachment_damaged", "attachment_locked", "attachment_scanned", "attachment_text_truncated", "message_encrypted":
		return Note // the file is kept, and only its text is not searched
	case "already_imported", "another_table", "attachment_not_opened", "balance_changed", "bank_message", "body_truncated",
		"card_updated", "charset_guessed", "continued_row", "date_unreadable", "encoding_assumed", "ends_mid_line", "extra_cells",
		"header_assumed", "header_truncated", "missing_column", "missing_end", "no_header", "older_version", "originals_not_kept", "part_malformed",
		"repeated_time", "replaced", "shared_uid", "short_last_row", "total_row", "unbalanced_quote", "undated_row",
		"undecodable_text", "unknown_time_zone", "unreadable_cell", "unreadable_time", "unreadable_time_zone",
		"ambiguous_date_order", "amount_assumed", "cancelled_order", "columns_read", "date_order_assumed", "decimal_mark_assumed", "likely_repeat",
		"no_date_column", "row_updated", "sign_assumed", "void_row":
		return Note
	}
	return Loss
}

// IsCaveat reports whether a note bears on throwing the source away: that holds a version
// which is not stored, or may itself be incomplete.
func IsCaveat(reason string) bool {
	return reason == "older_version" || reason == "card_updated" || reason == "ends_mid_line"
}
