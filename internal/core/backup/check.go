package backup

import (
	"archive/tar"
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strings"
	"time"

	"pdpp/internal/domain/keyring"
	"pdpp/internal/store/backupdir"
	"pdpp/internal/store/vault"
	"pdpp/pkg/api"
)

// checker reads a backup as a restore would, and writes nothing.
type checker struct {
	unpacker
	// reading names the entry that was begun last.
	reading string
}

func newChecker(from *source) *checker { return &checker{unpacker: unpacker{from: from}} }

func (c *checker) run(ctx context.Context) error { return c.unpack(ctx, c.entry) }

func (c *checker) entry(header *tar.Header, content *tar.Reader) error {
	c.reading = header.Name
	if header.Name == closingName || header.Name == keyName {
		return c.unpacker.entry(header, content)
	}
	if parts := strings.Split(header.Name, "/"); len(parts) > 1 && header.Name == partName(parts[1], "1") {
		_, err := readStore(parts[1], content, func(dump io.Reader) error { return vault.CheckDump(parts[1], dump, c.from.kept) })
		return err
	}
	return nil // the rest is authenticated as it is passed over
}

// place says where in an archive the reading stopped.
func (c *checker) place() string {
	if parts := strings.Split(c.reading, "/"); len(parts) > 2 {
		return "the part of " + parts[1]
	}
	return cmp.Or(c.reading, openingName)
}

// Check reads and authenticates all of a backup. Damage is part of the result, and no error.
func Check(ctx context.Context, origin Origin) (report api.BackupCheck, err error) {
	report = api.BackupCheck{Object: "backup_check", Snapshots: []api.Snapshot{}, Damage: []api.BackupDamage{}}
	if origin.Folder != "" {
		err = checkFolder(ctx, origin, &report)
	} else {
		err = checkArchive(ctx, origin, &report)
	}
	report.Intact = len(report.Damage) == 0
	return report, err
}

func checkArchive(ctx context.Context, origin Origin, report *api.BackupCheck) error {
	counted := &countingReader{Reader: origin.Archive}
	origin.Archive = counted
	from, err := origin.open(false)
	if err != nil {
		return err
	}
	defer from.close()
	if err := from.checkKeyringWhole(); err != nil {
		return err
	}
	c := newChecker(from)
	err = c.run(ctx)
	report.SizeBytes = counted.n
	if api.CodeOf(err) == api.CodeInvalidBackup && c.reading != "" {
		problem := "is damaged or cut short, in or just after " + c.place()
		report.Damage = append(report.Damage, api.BackupDamage{Problem: problem, Snapshots: []time.Time{}})
		return nil
	} else if err != nil {
		return err
	}
	gone := append(from.deleted(), from.superseded()...)
	report.Snapshots = append(report.Snapshots, api.Snapshot{Backup: c.summary.Backup, AddedBytes: counted.n, GoneConnectionIDs: gone})
	return nil
}

type countingReader struct {
	io.Reader
	n int64
}

func (r *countingReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	r.n += int64(n)
	return n, err
}

func checkFolder(ctx context.Context, origin Origin, report *api.BackupCheck) error {
	folder, names, from, err := origin.openFolder()
	if err != nil {
		return err
	}
	defer folder.Close()
	if err := from.checkKeyringWhole(); err != nil {
		return err
	}
	if report.Snapshots, err = from.describe(folder, names); err != nil {
		return err
	}
	faults, size, err := folder.Check(ctx, from.ring, names)
	if err != nil {
		return cmp.Or(ctx.Err(), from.explain(err))
	}
	report.SizeBytes = size
	for _, fault := range faults {
		damage := api.BackupDamage{File: fault.File, Problem: fault.Problem(), Snapshots: []time.Time{}}
		for _, name := range fault.Costs {
			damage.Snapshots = append(damage.Snapshots, name.Time)
			report.Snapshots[slices.Index(names, name)].Problem = fault.Error()
		}
		report.Damage = append(report.Damage, damage)
	}
	return nil
}

// Snapshots lists those of a folder, oldest first. It reads none of their data.
func Snapshots(origin Origin) (api.List[api.Snapshot], error) {
	folder, names, from, err := origin.openFolder()
	if err != nil {
		return api.List[api.Snapshot]{}, err
	}
	defer folder.Close()
	list, err := from.describe(folder, names)
	return api.NewList(list, ""), err
}

// describe blames the keyring or the release, and not the snapshots, if none opens for want of the right one.
func (s *source) describe(folder *backupdir.Folder, names []backupdir.Name) (list []api.Snapshot, refusal error) {
	opened := false
	for _, name := range names {
		described := api.Snapshot{Backup: api.Backup{CreatedAt: name.Time}, GoneConnectionIDs: []string{}}
		if snapshot, err := folder.Read(name, s.ring); err != nil {
			described.Problem, refusal = err.Error(), cmp.Or(refusal, s.refusalOf(err))
		} else {
			described.Backup, described.AddedBytes, opened = snapshot.Summary, snapshot.AddedBytes+snapshot.FileBytes, true
			described.GoneConnectionIDs = append(described.GoneConnectionIDs, snapshot.Keys.Erased...)
		}
		list = append(list, described)
	}
	if opened {
		return list, nil
	}
	return list, refusal
}

// refusalOf explains a snapshot that belongs to another keyring or a newer release, and returns nil for one that is only damaged.
func (s *source) refusalOf(err error) error {
	damage, damaged := errors.AsType[*backupdir.Damage](err)
	if damaged && (errors.Is(damage.Cause, keyring.ErrOtherKeyring) || errors.Is(damage.Cause, keyring.ErrTooNew)) {
		return s.explain(err)
	}
	return nil
}
