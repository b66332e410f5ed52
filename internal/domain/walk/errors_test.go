package walk

import (
	"io/fs"
	"strings"
	"syscall"
	"testing"
)

func TestOnlyAFolderThatMacOSProtectsCallsForFullDiskAccess(t *testing.T) {
	for _, tc := range []struct {
		cause          error
		system, advice string
	}{
		{syscall.EPERM, "darwin", "Full Disk Access"},
		{syscall.EACCES, "darwin", "its permissions"},
		{syscall.EPERM, "linux", "its permissions"},
	} {
		if got := accessAdvice(&fs.PathError{Op: "open", Path: "Downloads/mail.mbox", Err: tc.cause}, tc.system); !strings.Contains(got, tc.advice) {
			t.Errorf("%v on %s: %s", tc.cause, tc.system, got)
		}
	}
}
