package search

import (
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/domain/querylang"
	"pdpp/pkg/api"
)

// attachmentText is the field that lists a record's attachments, each with its name and text.
const attachmentText = "attachment_text"

// attachmentOf names the attachment that a snippet is from, if any.
func attachmentOf(snippet api.Snippet, record []byte) string {
	if snippet.Field != attachmentText {
		return ""
	}
	excerpt := strings.Trim(snippet.Text, "…")
	for _, attachment := range gjson.GetBytes(record, attachmentText).Array() {
		text := attachment.Get("text").Str
		if strings.Contains(querylang.Excerpt(text, 0, len(text)), excerpt) {
			return attachment.Get("name").Str
		}
	}
	return ""
}
