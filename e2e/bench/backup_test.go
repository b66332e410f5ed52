package bench_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pdpp/internal/testenv"
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// measure returns a command's output, its time, and the peak memory of it, its children and the daemon together.
func (r *rig) measure(args ...string) (out []byte, took time.Duration, peak float64) {
	var stdout, stderr strings.Builder
	cmd := r.Command("pdppctl", args...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	Check(cmd.Start())
	peak = peakOf(func() []int { return append(descendants(cmd.Process.Pid), r.PID, cmd.Process.Pid) }, func() {
		if err := cmd.Wait(); err != nil {
			r.b.Fatalf("pdppctl %v: %v\n%s", args, err, &stderr)
		}
		took = time.Since(start)
	})
	return []byte(stdout.String()), took, peak
}

func packBytes(dir string) (size float64) {
	for _, path := range Must(filepath.Glob(filepath.Join(dir, "*.pack"))) {
		size += float64(Must(os.Stat(path)).Size())
	}
	return size
}

// scatteredIDs returns the Message-ID of each every-th message.
func scatteredIDs(mbox string, every, most int) (ids []string) {
	file := Must(os.Open(mbox))
	defer file.Close()
	for lines, seen := bufio.NewScanner(file), 0; len(ids) < most && lines.Scan(); {
		id, found := strings.CutPrefix(lines.Text(), "Message-ID: <")
		if found && seen%every == 0 {
			ids = append(ids, strings.TrimSuffix(id, ">"))
		}
		if found {
			seen++
		}
	}
	return ids
}

// BenchmarkNightlyBackup follows 2 GB of mail with attachments through three nights, beside restic on the mbox.
func BenchmarkNightlyBackup(b *testing.B) {
	if _, err := exec.LookPath("restic"); err != nil {
		b.Skip("restic is not installed")
	}
	r, messages, dir := newRig(b), scaled(69_000), b.TempDir()
	mbox, size := r.mailbox(1, messages, 1)
	id := r.awaitIndex(r.importMail(mbox, messages, true))
	folder, keyring := filepath.Join(dir, "nightly"), filepath.Join(dir, "keyring")
	restic := func(args ...string) time.Duration {
		cmd := exec.Command("restic", args...)
		cmd.Env = append(os.Environ(), "RESTIC_PASSWORD=secret", "RESTIC_REPOSITORY="+filepath.Join(dir, "restic"), "RESTIC_CACHE_DIR="+filepath.Join(dir, "cache"))
		return timed(func() { Must(cmd.Output()) })
	}
	var backupPeak float64
	backUp := func(flags ...string) (added api.AddedSnapshot, took time.Duration) {
		r.Restart() // so that the heap of an import is not counted
		r.api = r.BearerClient()
		out, took, peak := r.measure(append([]string{"backup", folder, "--keyring", keyring, "--incremental", "--keep", "30", "--json"}, flags...)...)
		Check(json.Unmarshal(out, &added))
		backupPeak = max(backupPeak, peak)
		return added, took
	}

	restic("init")
	first, took := backUp()
	baseline := restic("backup", mbox)
	b.Run("first", func(b *testing.B) {
		b.ReportMetric(float64(size)/1e6, "mbox-MB")
		b.ReportMetric(float64(first.SizeBytes)/1e6, "written-MB")
		compareTimes(b, took, baseline, atMost(1))
	})

	more, file := max(messages/100, 1), Must(os.OpenFile(mbox, os.O_WRONLY|os.O_APPEND, 0))
	writeMail(file, 2, more, 1)
	Check(file.Close())
	r.measure("connections", "run", id)
	r.awaitIndex(id)
	second, took := backUp()
	if second.RecordCount != int64(messages+more) {
		b.Fatalf("saved %d of %d messages", second.RecordCount, messages+more)
	}
	baseline = restic("backup", mbox)
	b.Run("more-mail-time", func(b *testing.B) { compareTimes(b, took, baseline, atMost(1)) })
	b.Run("more-mail-bytes", func(b *testing.B) {
		bound(b, "percent", 100*float64(second.SizeBytes)/float64(first.SizeBytes), atMost(3))
	})

	// An erasure seals again the originals that were compressed together with an erased one. Those are new to the backup.
	homePacks, savedPacks := filepath.Join(r.Home.Connections(), id, "packs"), filepath.Join(folder, "data")
	inHome, inFolder := packBytes(homePacks), packBytes(savedPacks)
	erased := scatteredIDs(mbox, max(messages/100, 1), 100)
	r.eraseMessages(id, erased)
	r.awaitIndex(id)
	resealed := packBytes(homePacks) - inHome
	third, took := backUp("--forget-erased")
	if len(third.ForgottenConnectionIDs) != 1 || third.RecordCount != second.RecordCount-int64(len(erased)) {
		b.Fatalf("after erasing %d messages: %+v", len(erased), third)
	}
	written := packBytes(savedPacks) - inFolder
	b.Run("forget-erased", func(b *testing.B) {
		b.ReportMetric(took.Seconds(), "s")
		b.ReportMetric(float64(third.SizeBytes)/1e6, "written-MB")
		b.ReportMetric(resealed/1e6, "resealed-MB")
		// Each new file ends in a checksum of four bytes.
		bound(b, "pack-kB-written-again", (written-resealed)/1e3, atMost(0.1))
	})

	_, checkTook, checkPeak := r.measure("restore", folder, "--keyring", keyring, "--check")
	_, restoreTook, restorePeak := r.measure("restore", folder, "--keyring", keyring, "--home", string(testenv.NewHome(b)))
	b.Run("backup-memory", func(b *testing.B) { bound(b, "all-MB", backupPeak, atMost(250)) })
	b.Run("check", func(b *testing.B) {
		b.ReportMetric(checkTook.Seconds(), "s")
		bound(b, "all-MB", checkPeak, atMost(250))
	})
	b.Run("restore", func(b *testing.B) {
		b.ReportMetric(restoreTook.Seconds(), "s")
		bound(b, "all-MB", restorePeak, atMost(250))
	})
}

func (r *rig) eraseMessages(id string, messageIDs []string) {
	for some := range slices.Chunk(messageIDs, 20) {
		var terms []string
		for _, messageID := range some {
			terms = append(terms, fmt.Sprintf("message_id:=%q", messageID))
		}
		r.erase(api.EraseRequest{Query: strings.Join(terms, " OR "), ConnectionIDs: []string{id}})
	}
}
