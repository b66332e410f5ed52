package stress_test

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func TestASnapshotThatDoesNotFitLeavesTheFolderAsItWas(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	id, request := r.connect("marker", 10), r.nightly()
	request.Keep = 1
	first := Must(r.owner.AddSnapshot(t.Context(), request))
	files := len(Must(os.ReadDir(filepath.Join(request.Folder, "data"))))
	Must(r.upload(id, noise(6<<20)))

	var usual unix.Rlimit
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, nil, &usual))
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 4 << 20, Max: usual.Max}, nil))
	refused(t, "a snapshot that does not fit", failure(r.owner.AddSnapshot(t.Context(), request)), api.CodeStorageFull)
	Check(unix.Prlimit(r.PID, unix.RLIMIT_FSIZE, &usual, nil))

	equal(t, "snapshots", len(r.intactSnapshots(request.Folder)), 1)
	equal(t, "data files", len(Must(os.ReadDir(filepath.Join(request.Folder, "data")))), files)
	equal(t, "the last backup", *Must(r.owner.BackupStatus(t.Context())).LastBackupAt, first.CreatedAt)
	equal(t, "blobs in the next", Must(r.owner.AddSnapshot(t.Context(), request)).BlobCount, 1)
}
