package exports_test

import (
	"path/filepath"
	"strings"
	"testing"

	. "pdpp/internal/testenv/must"
)

func TestAppleMailsDetachedAttachmentsRejoinTheirMessage(t *testing.T) {
	t.Parallel()
	source := Must(filepath.Abs("../../internal/connectors/mbox/testdata/partial-emlx-attachment-empty"))
	d := newDesk(t)
	if rebuilt := d.export(d.take(source), "out.mbox").Get("rebuilt_count").Int(); rebuilt == 0 {
		t.Error("no message was counted as rebuilt")
	}
	parts := tool(t, "python3", "-c", `import hashlib, mailbox, sys
for message in mailbox.mbox(sys.argv[1], create=False):
    for part in message.walk():
        if not part.is_multipart():
            print(part.get_filename(), hashlib.sha256(part.get_payload(decode=True)).hexdigest())`, d.path("out.mbox"))
	lease := Must(filepath.Glob(filepath.Join(source, "*/*/Data/Attachments/12/2")))[0]
	if want := "lease.txt " + hashesOfFiles(lease)[0]; !strings.Contains(parts, want) {
		t.Errorf("the messages have no %s, but\n%s", want, parts)
	}
}
