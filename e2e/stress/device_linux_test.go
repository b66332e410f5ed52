package stress_test

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"maps"
	"mime/multipart"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/disktest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// on returns the names of those that the image holds.
func (all traces) on(image disktest.Image) string {
	found := slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool { return !image.Contains(all[name]) })
	return strings.Join(found, ", ")
}

func (all traces) names() string { return strings.Join(slices.Sorted(maps.Keys(all)), ", ") }

// evidence is a home on a disk of its own, with connections that are to be deleted.
type evidence struct {
	*rig
	disk         *disktest.Disk
	mail         *mailbox
	ids          []string
	text, backup string
	// sealed must never be on the device. erasable is there until the delete.
	sealed, erasable traces
}

func gather(t *testing.T, kind disktest.Kind, opts testenv.Options) *evidence {
	e := &evidence{disk: disktest.New(t, kind), sealed: traces{}, erasable: traces{}}
	opts.Home = home.Dir(filepath.Join(e.disk.Dir, "home"))
	e.rig = newRig(t, opts)
	e.importMail()
	e.collect()
	e.uploadFile()
	e.backup = filepath.Join(e.disk.Dir, "backup")
	keyring := filepath.Join(e.disk.Dir, "keyring")
	e.ctl("backup", e.backup, "--keyring", keyring)
	for i, id := range e.ids {
		e.erasable[fmt.Sprint("key ", i)], e.erasable[fmt.Sprint("backup key ", i)] = e.keyOf(id), backupKeyOf(keyring, id)
	}
	e.restart(opts.Env...) // which writes out the indexes
	e.disk.Flush()
	image := e.disk.Snapshot()
	equal(t, "unsealed on the device", e.sealed.on(image), "")
	equal(t, "on the device before the delete", e.erasable.on(image), e.erasable.names())
	return e
}

func (e *evidence) importMail() {
	e.mail = e.newMailbox(100)
	e.mail.collect()
	for i := 0; i < len(e.mail.letters); i += 20 {
		l := e.mail.letters[i]
		sum := sha256.Sum256(l.attachment)
		e.text = l.text
		maps.Copy(e.sealed, traces{
			fmt.Sprint("text and search term ", i): []byte(l.text), fmt.Sprint("message id ", i): []byte(l.id), fmt.Sprint("attachment ", i): l.attachment[:64],
			fmt.Sprint("original ", i): []byte(l.header), fmt.Sprint("blob hash ", i): sum[:], fmt.Sprint("blob hash in hex ", i): []byte(hex.EncodeToString(sum[:])),
		})
	}
	equal(e.t, "attachments imported", Must(e.owner.DeletePreview(e.t.Context(), e.mail.id)).BlobCount, 100)
	query := word()
	e.ctl("records", "search", query)
	equal(e.t, "a search finds the text", strings.Contains(e.ctl("records", "search", e.text, "--json"), e.text), true)
	e.sealed["setting"], e.sealed["query"] = []byte(filepath.Base(e.mail.path)), []byte(query)
	e.sealed["mail's record key"] = []byte(e.mail.held()[smallLetter])
	e.ids = append(e.ids, e.mail.id)
}

// collect runs a connector that keeps a file of its own, and stores a cursor.
func (e *evidence) collect() {
	login, key, cursor := word(), word(), word()
	// The words are settings, because control.db holds the script.
	e.install("keeper", `read -r start
for i in $(seq 300); do echo "$LOGIN"; done | tr a-z A-Z >"$HOME/login"
echo '{"type":"RECORD","stream":"notes","key":"'$KEY'","data":{}}'
echo '{"type":"STATE","stream":"notes","cursor":{"at":"'$CURSOR'"}}'
echo '{"type":"DONE","status":"succeeded","records_emitted":1}'`)
	id := Must(e.owner.AddConnection(e.t.Context(), api.NewConnection{ConnectorID: "keeper", Settings: map[string]string{"LOGIN": login, "KEY": key, "CURSOR": cursor}})).ConnectionID
	equal(e.t, "the run", Must(e.run(id)).Status, api.RunSucceeded)
	e.sealed["record key"], e.sealed["cursor"], e.erasable["connector's file"] = []byte(key), []byte(cursor), []byte(strings.ToUpper(login))

	e.ids = append(e.ids, id)
}

// uploadFile makes a connection in the console, from a file that is smaller than a block.
func (e *evidence) uploadFile() {
	const page = "/connect/manual-upload/csv"
	row, session := word(), e.Session()
	token := regexp.MustCompile(`name="_csrf" value="([^"]+)"`).FindStringSubmatch(e.Do(testenv.Request{Method: http.MethodGet, Path: page, Session: session}).Body)[1]
	var body strings.Builder
	form := multipart.NewWriter(&body)
	Check(form.WriteField("_csrf", token))
	Must(fmt.Fprintf(Must(form.CreateFormFile("file", "rows.csv")), "id,text\n1,%s\n", row))
	Check(form.Close())
	sent := e.Do(testenv.Request{Method: http.MethodPost, Path: page, Session: session, Body: body.String(), Header: http.Header{"Content-Type": {form.FormDataContentType()}}})
	equal(e.t, "the upload's status", sent.Status, http.StatusSeeOther)
	run := Must(e.owner.Runs(e.t.Context(), api.RunFilter{})).Data[0]
	equal(e.t, "the upload's run", Must(e.owner.WaitRun(e.t.Context(), run.RunID, testenv.Patience)).Status, api.RunSucceeded)
	e.ids, e.erasable["upload"] = append(e.ids, run.ConnectionID), []byte(row)
}

// purgeLetter requires that nothing on the device leads to a purged letter, whether or not its sealed bytes stay in their pack.
func (e *evidence) purgeLetter(number int) {
	secrets, packs, before := e.mail.secretsOf(number), e.mail.packs(), e.mail.held()
	for _, name := range []string{"the key of the original", "the key of the attachment"} {
		e.sealed[fmt.Sprint(name, number)] = Must(base64.StdEncoding.DecodeString(string(secrets[name])))
	}
	e.mail.purge(before[number])
	image := e.disk.Snapshot()
	equal(e.t, "on the device after the purge", secrets.on(image)+e.sealed.on(image), "")
	equal(e.t, "the packs were left alone", e.mail.keepsPacks(packs), number == smallLetter)
	e.requireOutOfReach(secrets)
	equal(e.t, "letters left whole", len(e.mail.held()), len(before)-1)
}

// deleteAll returns the device as it is at the last answer, and once all is flushed.
func (e *evidence) deleteAll() (answered, flushed disktest.Image) {
	for _, id := range e.ids {
		Must(e.delete(id))
	}
	answered = e.disk.Snapshot()
	e.Stop()
	e.disk.Flush()
	return answered, e.disk.Snapshot()
}

// copyWithoutKeys is what someone could piece together from freed blocks, at best.
func (e *evidence) copyWithoutKeys() home.Dir {
	e.Stop()
	defer e.restart(e.Env...)
	copied := testenv.NewHome(e.t)
	Check(os.CopyFS(string(copied), os.DirFS(string(e.Home))))
	Check(os.RemoveAll(copied.Keys()))
	return copied
}

// readCopy exports the mail from such a copy, with its key if the image still has that.
func (e *evidence) readCopy(copied home.Dir, image disktest.Image, key []byte) (string, error) {
	if image.Contains(key) {
		Check(os.Mkdir(copied.Keys(), 0o700))
		Check(os.WriteFile(filepath.Join(copied.Keys(), e.mail.id), key, 0o600))
	}
	var out strings.Builder
	_, err := testenv.Start(e.t, testenv.Options{Home: copied, NoDoctor: true}).Client().Export(e.t.Context(), e.mail.id, api.ExportOptions{}, &out)
	return out.String(), err
}

func onEachFileSystem(t *testing.T, tags []string, test func(*testing.T, disktest.Kind)) {
	testenv.Costly(t)
	t.Parallel()
	for _, kind := range disktest.Kinds {
		t.Run(kind.Name, func(t *testing.T) {
			t.Parallel()
			if disktest.Isolate(t, tags...) {
				test(t, kind)
			}
		})
	}
}

func TestDeleteLeavesNothingOnTheDevice(t *testing.T) {
	onEachFileSystem(t, nil, func(t *testing.T, kind disktest.Kind) {
		e := gather(t, kind, testenv.Options{})
		e.purgeLetter(smallLetter)
		e.purgeLetter(largeLetter)
		e.erasable["key 0"] = e.keyOf(e.mail.id)

		copied, key := e.copyWithoutKeys(), Must(os.ReadFile(filepath.Join(e.Home.Keys(), e.mail.id)))
		answered, flushed := e.deleteAll()
		for when, image := range map[string]disktest.Image{"at the answer": answered, "later": flushed} {
			equal(t, "on the device "+when, e.erasable.on(image)+e.sealed.on(image), "")
		}
		text, err := e.readCopy(copied, flushed, key)
		refused(t, "reading an earlier copy of the directory", err, api.CodeStoreKeyMissing)
		equal(t, "what the copy gave", text, "")
		restored := e.ctl("restore", e.backup, "--keyring", filepath.Join(e.disk.Dir, "keyring"), "--home", string(testenv.NewHome(t)), "--jq", ".connection_count")
		equal(t, "connections in the earlier backup", restored, "0")
	})
}

// The control: with overwriting turned off, the same search finds what the delete only unlinked.
func TestUnlinkingAloneLeavesItOnTheDevice(t *testing.T) {
	tags := []string{"crashpoints"}
	onEachFileSystem(t, tags, func(t *testing.T, kind disktest.Kind) {
		e := gather(t, kind, testenv.Options{Tags: tags, Env: []string{"PDPP_SKIP_STEP=overwrite"}, NoDoctor: true})
		copied, key := e.copyWithoutKeys(), Must(os.ReadFile(filepath.Join(e.Home.Keys(), e.mail.id)))
		_, flushed := e.deleteAll()
		equal(t, "on the device", e.erasable.on(flushed), e.erasable.names())
		equal(t, "the copy gives the text, with the key from the device", strings.Contains(Must(e.readCopy(copied, flushed, key)), e.text), true)
	})
}
