package mbox

import "testing"

func TestAFilesPlaceGivesItsFolder(t *testing.T) {
	for _, test := range []struct {
		file   string
		single bool
		want   string
	}{
		{"Sent.mbox", false, "Sent"},
		{"Sent.mbox.gz", false, "Sent"},
		{"Work.sbd/Projects", false, "Work/Projects"},
		{"old.zip/Work.sbd/v1.2", false, "Work/v1.2"},
		{"INBOX.mbox/mbox", false, "INBOX"},
		{"V10/5F1C/Work.mbox/Plans.mbox/9A2B/Data/1/Messages/12.emlx", true, "Work/Plans"},
		{"Maildir/.Work.Projects/cur/1700000000.M1.host:2,S", true, "Work/Projects"},
		{"cur/1700000000.M1.host:2,S", true, "Inbox"},
		{"Work/Projects/plan.eml", true, "Work/Projects"},
		{"plan.eml", true, ""},
	} {
		if got := folderOf(test.file, test.single); got != test.want {
			t.Errorf("%s is in %q, want %q", test.file, got, test.want)
		}
	}
}
