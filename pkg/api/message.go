package api

// Thread is the conversation that a message belongs to.
type Thread struct {
	Object string `json:"object"`
	// Data holds its messages, oldest first, from every connection that the caller
	// sees. One that several connections hold is there once.
	Data []Record `json:"data"`
	// Warnings say why the conversation may not be whole.
	Warnings []Warning `json:"warnings"`
}

// WarningThreadTruncated says that a conversation is longer than one answer holds.
const WarningThreadTruncated = "thread_truncated"

// SentMessage is a message as it was sent, read from its original.
type SentMessage struct {
	Object string `json:"object"`
	// Headers is its header section, line for line.
	Headers string `json:"headers"`
	// HTML is a whole page with its inline pictures, and nothing that runs or
	// fetches. It is still the sender's work, so show it only in a sandboxed frame.
	HTML  string        `json:"html"`
	Links []MessageLink `json:"links"`
	// RemoteCount counts the pictures and styles that are on the web, and so left out.
	RemoteCount int `json:"remote_count"`
	// MissingCount counts the pictures that the message lacks, or that are too large or of a type that is not shown.
	MissingCount int `json:"missing_count"`
	// Notes are sentences about any other way in which it differs from the original.
	Notes []string `json:"notes"`
}

// MessageLink is a link in a message: what it says, and where it leads.
type MessageLink struct {
	Text string `json:"text"`
	URL  string `json:"url"`
}
