package stress_test

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

func TestRestoreRefusesBadSealedArchives(t *testing.T) {
	t.Parallel()
	r := newRig(t, testenv.Options{})
	Must(r.upload(r.connect("marker", 200), noise(600_000)))
	var archive bytes.Buffer
	Must(r.owner.Backup(t.Context(), api.BackupOptions{IncludeKey: true, Keyring: r.keyring}, &archive))
	good := archive.Bytes()
	flipped := func(at int) []byte {
		archive := slices.Clone(good)
		archive[at] ^= 0x10
		return archive
	}
	Must(r.restore(good, "--keyring", r.keyring))
	for name, bad := range map[string][]byte{
		"cut in its header": good[:30], "cut in half": good[:len(good)/2], "without its closing part": good[:len(good)-37], "one byte short": good[:len(good)-1],
		"its salt flipped": flipped(50), "a bit flipped": flipped(len(good) / 2), "its end flipped": flipped(len(good) - 1), "two in one": slices.Concat(good, good),
	} {
		dir, err := r.restore(bad, "--keyring", r.keyring)
		refused(t, name, err, api.CodeInvalidBackup)
		equal(t, name+": files left beside the lock", len(Must(testenv.Search(filepath.Dir(string(dir)), ""))), 1)
	}
}

// deleteWhileKeyringHangs returns the connection's backup key, and the file that holds the keyring's lock.
// A lock that is never released stands for a network disk that hangs.
func (r *rig) deleteWhileKeyringHangs() (key []byte, holder *os.File) {
	id := r.connect("marker", 1)
	Must(r.owner.Backup(r.t.Context(), api.BackupOptions{Keyring: r.keyring}, io.Discard))
	key, holder = backupKeyOf(r.keyring, id), Must(os.Open(r.keyring))
	Check(syscall.Flock(int(holder.Fd()), syscall.LOCK_EX))
	equal(r.t, "keyrings pending", Must(r.delete(id)).Erasure.KeyringsPending, 1)
	return key, holder
}

func TestAKeyringThatHangsDoesNotBlockADelete(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	r := newRig(t, testenv.Options{})
	key, holder := r.deleteWhileKeyringHangs()
	Check(holder.Close())
	testenv.Eventually(t, "the key to be overwritten", func() bool { return !bytes.Contains(Must(os.ReadFile(r.keyring)), key) })
}

func TestAKeyringThatHangsDoesNotBlockAStop(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	r := newRig(t, testenv.Options{})
	key, holder := r.deleteWhileKeyringHangs()

	// The delete leaves the daemon trying the keyring again and again, and a backup may join it.
	backup := r.Command("pdppctl", "backup", filepath.Join(t.TempDir(), "b.pdpp"), "--keyring", r.keyring)
	Check(backup.Start())
	r.Stop()
	if backup.Wait() == nil {
		t.Error("a backup succeeded without its keyring")
	}

	Check(holder.Close())
	r.restart()
	testenv.Eventually(t, "the key to be overwritten", func() bool { return !bytes.Contains(Must(os.ReadFile(r.keyring)), key) })
}
