package stress_test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"testing"

	"pdpp/internal/store/controldb"
	"pdpp/internal/store/home"
	"pdpp/internal/testenv"
	"pdpp/internal/testenv/disktest"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

var powerOn = flag.String("power-on", "ext4", "the file system of the power tests: ext4, xfs or btrfs")

// powerDisk returns nil to the test that started the copy which has the disk.
func powerDisk(t *testing.T) *disktest.Disk {
	testenv.Costly(t)
	t.Parallel()
	if !disktest.Isolate(t) {
		return nil
	}
	for _, kind := range disktest.Kinds {
		if kind.Name == *powerOn {
			return disktest.New(t, kind)
		}
	}
	t.Fatalf("there is no file system %q", *powerOn)
	return nil
}

// eachCut starts the daemon on the disk as each loss of power would leave it.
func (r *rig) eachCut(disk *disktest.Disk, cuts []disktest.Cut, check func(disktest.Cut)) {
	checked := 0
	for i, cut := range cuts {
		if i+1 < len(cuts) && reflect.DeepEqual(cut.Image, cuts[i+1].Image) {
			continue // the next has the same disk, and as much acknowledged or more
		}
		r.t.Logf("cut %d, with %d steps acknowledged", i, cut.Acknowledged)
		disk.Boot(cut.Image)
		r.restart()
		check(cut)
		r.Kill()
		checked++
	}
	r.t.Logf("%d syncs left %d different disks", len(cuts)-1, checked)
	r.restart()
}

// holding is all that a connection holds: its records by key, and its blobs by id. It is nil for none.
func (r *rig) holding(id string) notes {
	held, err := r.export(id)
	if api.CodeOf(err) == api.CodeConnectionNotFound {
		return nil
	}
	Check(err)
	for _, blob := range Must(r.owner.Blobs(r.t.Context(), id, api.Page{})).Data {
		held[blob.BlobID] = Must(r.download(id, blob.BlobID))
	}
	return held
}

func TestPowerLoss(t *testing.T) {
	disk := powerDisk(t)
	if disk == nil {
		return
	}
	r := newRig(t, testenv.Options{Home: home.Dir(filepath.Join(disk.Dir, "home"))})
	sibling, keyring := r.connect("sibling-marker", 20), filepath.Join(disk.Dir, "keyring")
	kept := r.holding(sibling)
	r.Stop()

	var id string
	// destroyed are the keys that must be off the device after so many steps.
	destroyed := map[int]traces{}
	states := []notes{nil}
	recorder := disk.Record(func() { r.restart() })
	for _, step := range []func(){
		func() { id = Must(r.owner.AddConnection(t.Context(), source("Victim", victimMark))).ConnectionID },
		func() { Must(r.ingest(id, numbered("first", 50, victimMark))) },
		func() { Must(r.upload(id, noise(200_000))) },
		func() { equal(t, "the run", Must(r.run(id)).Status, api.RunSucceeded) },
		func() {
			destroyed[len(states)] = traces{"the key before the purge": r.keyOf(id)}
			r.ctl("records", "delete", id, stream, "first-7", "--purge", "--yes", "--confirm-id", "first-7")
		},
		func() { Must(r.ingest(id, numbered("first", 5, "replaced"))) },
		func() { r.ctl("backup", filepath.Join(t.TempDir(), "backup"), "--keyring", keyring) },
		func() {
			destroyed[len(states)] = traces{"the key": r.keyOf(id), "the backup key": backupKeyOf(keyring, id)}
			Must(r.delete(id))
		},
	} {
		step()
		recorder.Acknowledge()
		states = append(states, r.holding(id))
	}
	r.Stop()

	seen := map[int]bool{}
	r.eachCut(disk, recorder.Cuts(), func(cut disktest.Cut) {
		done, held := cut.Acknowledged, r.holding(id)
		// The step that was under way may have happened, or not.
		if !reflect.DeepEqual(held, states[done]) && !reflect.DeepEqual(held, states[min(done+1, len(states)-1)]) {
			t.Fatalf("the connection holds %d things, and %d were acknowledged", len(held), len(states[done]))
		}
		for after, keys := range destroyed {
			if done >= after {
				equal(t, "on the device", keys.on(cut.Image), "")
			} else if after == len(states)-1 && held == nil && done > 0 {
				equal(t, "on the device once start-up has finished the delete", keys.on(disk.Snapshot()), "")
			}
		}
		if backedUp := len(states) - 2; done == backedUp && held != nil {
			equal(t, "the acknowledged backup has its key", bytes.Contains(Must(os.ReadFile(keyring)), destroyed[backedUp+1]["the backup key"]), true)
		}
		equal(t, "the sibling is unchanged", maps.Equal(r.holding(sibling), kept), true)
		r.requireHealthy()
		seen[done] = true
	})
	equal(t, "steps during which the power was cut", len(seen), len(states))
}

func TestPowerLossWithOriginals(t *testing.T) {
	disk := powerDisk(t)
	if disk == nil {
		return
	}
	r := newRig(t, testenv.Options{Home: home.Dir(filepath.Join(disk.Dir, "home"))})
	r.Stop()
	mail := r.newMailbox(6)
	recorder := disk.Record(func() { r.restart() })
	mail.collect()
	recorder.Acknowledge()
	var purged []traces
	for _, number := range []int{smallLetter, largeLetter} {
		purged = append(purged, mail.secretsOf(number))
		mail.purge(mail.held()[number])
		recorder.Acknowledge()
	}
	r.Stop()

	seen := map[int]bool{}
	r.eachCut(disk, recorder.Cuts(), func(cut disktest.Cut) {
		// While the import is under way, any letters may be there, each with its original.
		held, purges := mail.held(), cut.Acknowledged-1
		for number := 0; purges >= 0 && number < len(mail.letters); number++ {
			if underWay := number == purges && purges < len(purged); !underWay {
				equal(t, fmt.Sprint("letter ", number, " is there"), held[number] != "", number >= purges)
			}
		}
		for _, secrets := range purged[:max(purges, 0)] {
			equal(t, "on the device", secrets.on(cut.Image), "")
			r.requireOutOfReach(secrets)
		}
		r.requireHealthy()
		seen[cut.Acknowledged] = true
	})
	equal(t, "steps during which the power was cut", len(seen), 2+len(purged))
}

func TestPowerLossDuringMigration(t *testing.T) {
	disk := powerDisk(t)
	if disk == nil {
		return
	}
	r := startFormat1(t, testenv.Options{})
	want, sample := r.digests(), testenv.NewHome(t)
	unpackFormat1(sample)
	if !*long {
		r.keepOnlyLargest(want, sample)
	}
	r.Stop()
	r.Home = home.Dir(filepath.Join(disk.Dir, "home"))
	Must(exec.Command("cp", "-a", string(sample), string(r.Home)).Output())
	disk.Flush()
	plain := traces{"a record": []byte(format1Record), "an attachment": []byte(format1Blob)}
	equal(t, "on the device at first", plain.on(disk.Snapshot()), plain.names())

	recorder := disk.Record(r.Restart)
	r.owner = r.Client()
	r.awaitMigration()
	r.Stop()
	r.eachCut(disk, recorder.Cuts(), func(disktest.Cut) {
		r.awaitMigration()
		r.requireExports(want)
		// The files of format 1 were not made to be overwritten in place there.
		if disk.Name != "btrfs" {
			equal(t, "on the device after the migration", plain.on(disk.Snapshot()), "")
		}
	})
}

// keepOnlyLargest takes all but one connection out of an unpacked sample, and out
// of want, by deleting them from the rig's own copy and taking its control.db.
func (r *rig) keepOnlyLargest(want digests, sample home.Dir) {
	for _, conn := range Must(r.owner.Connections(r.t.Context(), api.ConnectionFilter{})).Data {
		id := conn.ConnectionID
		if conn.DisplayName != "Sent notes" {
			_, _ = r.owner.AdoptConnection(r.t.Context(), id) // one is a default account
			Must(r.delete(id))
			Check(os.RemoveAll(filepath.Join(sample.Connections(), id)))
			delete(want, id)
		}
	}
	r.Stop()
	db := Must(controldb.Open(r.Home.ControlDB()))
	Check(db.Update(func(tx *controldb.Tx) error {
		for id := range want {
			conn, _ := controldb.Connections.Get(tx, id)
			conn.Holdings.Tidy = false // as it was before this copy migrated
			controldb.Connections.Put(tx, id, conn)
		}
		return nil
	}))
	Check(errors.Join(db.Close(), os.Rename(r.Home.ControlDB(), sample.ControlDB())))
}
