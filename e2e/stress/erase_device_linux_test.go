package stress_test

import (
	"encoding/base64"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/disktest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// correspondence is a mailbox in which one person wrote every tenth message.
func correspondence(address string) (mbox string, theirs traces) {
	var out strings.Builder
	theirs = traces{"address": []byte(address)}
	for i := range 100 {
		from, id, text, attachment := "other@example.org", word(), word(), []byte(noise(2000))
		if i%10 == 0 {
			from = address
			theirs[fmt.Sprint("text ", i)], theirs[fmt.Sprint("message id ", i)], theirs[fmt.Sprint("attachment ", i)] = []byte(text), []byte(id), attachment[:64]
		}
		fmt.Fprintf(&out, "From a@example.org Mon Mar  2 09:14:00 2026\nFrom: %s\nMessage-ID: <%s@example.org>\nSubject: %s\n"+
			"Content-Type: multipart/mixed; boundary=b\n\n--b\n\nDear %s, hello.\n--b\nContent-Disposition: attachment; filename=a.bin\n"+
			"Content-Transfer-Encoding: base64\n\n%s\n--b--\n\n", from, id, text, text, base64.StdEncoding.EncodeToString(attachment))
	}
	return out.String(), theirs
}

// The attacker has the raw image, and with it every key that remains. Granted all that the
// device ever held of the stores, they try each old key that the image still has.
func TestErasedRecordsAreNotOnTheDevice(t *testing.T) {
	testenv.Costly(t)
	t.Parallel()
	if !disktest.Isolate(t) {
		return
	}
	disk := disktest.New(t, disktest.Kinds[0])
	equal(t, "the file system", disktest.Kinds[0].Name, "ext4")
	e := &evidence{disk: disk, rig: newRig(t, testenv.Options{Home: home.Dir(filepath.Join(disk.Dir, "home"))})}
	address := word() + "@example.org"
	mbox, theirs := correspondence(address)
	id := Must(e.owner.AddConnection(t.Context(), api.NewConnection{ConnectorID: "mbox", Settings: map[string]string{"path": os.DevNull}})).ConnectionID
	e.mail = &mailbox{rig: e.rig, id: id}
	upload := func() {
		Must(e.owner.UploadSource(t.Context(), id, api.SourceUpload{FileName: "mail.mbox"}, strings.NewReader(mbox)))
		equal(t, "the run", Must(e.run(id)).Status, api.RunSucceeded)
	}
	upload()
	oldKey, earlier := Must(os.ReadFile(filepath.Join(e.Home.Keys(), id))), e.copyWithoutKeys()
	opened := func() string {
		var found []string
		for name, trace := range theirs {
			if len(e.Find(string(trace))) > 0 {
				found = append(found, name)
			}
		}
		return fmt.Sprint(len(found), " of ", len(theirs))
	}

	// The control: without the erasure, the same searches find them.
	disk.Flush()
	equal(t, "opened before", opened(), fmt.Sprint(len(theirs), " of ", len(theirs)))
	equal(t, "the upload is on the device before", disk.Snapshot().Contains([]byte(address)), true)
	equal(t, "the key is on the device before", disk.Snapshot().Contains(oldKey), true)

	done := Must(eraseWith(t, e.owner, api.EraseRequest{Query: "with:" + address, Always: true}))
	answered := disk.Snapshot()
	equal(t, "erased", done.DeletedRecordCount, 10)
	equal(t, "on the device at the answer", theirs.on(answered), "")
	equal(t, "the old key is on the device at the answer", answered.Contains(oldKey), false)

	// The same mail comes again, and then the rule goes, with its query.
	upload()
	ruleKey := e.keyOf(done.RuleID)
	Must(e.owner.RemoveRule(t.Context(), done.RuleID))
	equal(t, "opened with every key that remains", opened(), fmt.Sprint("0 of ", len(theirs)))
	equal(t, "the records that are left", Must(e.owner.Connection(t.Context(), id)).RecordCount, 90)
	disk.Flush()
	flushed := disk.Snapshot()
	equal(t, "on the device later", theirs.on(flushed), "")
	equal(t, "the rule's key is on the device", flushed.Contains(ruleKey), false)
	_, err := e.readCopy(earlier, flushed, oldKey)
	refused(t, "reading the store as it was", err, api.CodeStoreKeyMissing)
}
