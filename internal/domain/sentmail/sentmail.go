// Package sentmail holds what a mail parser hands to the daemon, so that a message can be shown as it was sent.
package sentmail

import "io"

// Message is what a mail program would show of a message. Nothing in it is safe to show yet.
type Message struct {
	// Headers is the header section, line for line.
	Headers string
	// HTML is the body, in UTF-8. Parts that are plain text are escaped.
	HTML string
	// Pictures holds the inline pictures, by each address that the HTML may give them, such as "cid:logo".
	Pictures map[string][]byte
	// Losses are sentences about what is left out.
	Losses []string
}

// Reader reads an original of a media type.
type Reader func(original io.ReaderAt, size int64, mediaType string) (Message, error)
