package connections

import (
	"strings"

	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
)

// printCopiesAtStake warns, before the question, when a delete may take the last copy.
func printCopiesAtStake(w *ui.Writer, plan api.DeletePreview, opts deleteOptions) {
	advice := " Add --export-to FILE to save it first."
	if len(opts.unsaved) > 0 {
		advice = " The export saves only part of it."
	} else if opts.export.To != "" {
		advice = " The export saves it first."
	}
	if plan.KeyPending {
		w.Item("Warning", "%s", w.Warn("The keys folder is away, so its key is destroyed only once that is back."))
	}
	if len(plan.LinkedPaths) > 0 {
		w.Item("Warning", "%s", w.Warn("What these links lead to is not erased: "+strings.Join(plan.LinkedPaths, ", ")+"."))
	}
	switch plan.SourceCopy {
	case api.SourceCopyMissing:
		w.Item("Warning", "%s%s", w.Warn("What it was imported from is gone, so this may be the last copy."), advice)
	case api.SourceCopyNone:
		w.Item("Warning", "%s%s", w.Warn("It has no source to collect from again, so this may be the last copy."), advice)
	case api.SourceCopyUpload:
		if len(plan.LinkedPaths) == 0 {
			w.Item("Warning", "%s%s", w.Warn("The uploaded original is erased too, so this may be the last copy."), advice)
		}
	case api.SourceCopyUnknown:
		w.Item("Copies", "pdpp cannot tell whether the source still has this data")
	}
	label := "Backups"
	item := func(format string, args ...any) {
		w.Item(label, format, args...)
		label = ""
	}
	if plan.KeyringCount > 0 {
		item("it is also erased from the backups of %s", ui.Count(plan.KeyringCount, "keyring"))
	}
	if plan.UnreachableKeyringCount > 0 {
		item("%s", w.Warn(ui.Count(plan.UnreachableKeyringCount, "keyring")+" out of reach will be updated later"))
	}
	if plan.PlainBackupCount > 0 {
		item("%s will still hold it", ui.Count(plan.PlainBackupCount, "plain backup"))
	}
}

// printCopiesLeft says where the data of a deleted connection may still be.
func printCopiesLeft(w *ui.Writer, result deletion) {
	if result.Erasure.KeyPending {
		w.Sayf("%s Its files here are overwritten, but an earlier copy of them can be read until the folder is back and the daemon destroys the key.",
			w.Warn("Its key is pending, because the keys folder is away."))
	} else if !result.Erasure.KeyDestroyed {
		w.Sayf("No key of it was found to destroy, so all its files were overwritten. If its key lies elsewhere, that still opens an earlier copy of them.")
	}
	switch {
	case len(result.LinkedPaths) > 0:
		w.Sayf("%s Remove those files yourself.", w.Warn("These were links, and what they led to was not erased: "+strings.Join(result.LinkedPaths, ", ")+"."))
	case result.SourceCopy == api.SourceCopyPresent:
		w.Sayf("The source still holds the data; only the copy kept here is gone.")
	case !result.SourceCopy.MayBeLast():
		w.Sayf("The copy kept here is gone. Nothing was deleted at the source.")
	case result.Export != nil:
		w.Sayf("The export may now be the last copy of this data.")
	case result.SourceCopy == api.SourceCopyNone:
		w.Sayf("It had no source to collect from again, so this may have been the last copy.")
	case result.SourceCopy == api.SourceCopyUpload:
		w.Sayf("The uploaded original was erased too, so this may have been the last copy.")
	default:
		w.Sayf("What it was imported from is gone, so this may have been the last copy.")
	}
	if pending := result.Erasure.KeyringsPending; pending > 0 {
		w.Sayf("%s The daemon erases its key there once the file is back; see \"pdppctl keyrings list\".",
			w.Warn("It can still be restored through "+ui.Count(pending, "keyring")+" that could not be reached."))
	}
	if result.LastPlainBackupAt != nil {
		w.Sayf("%s To erase it there too, remove or replace the archives.",
			w.Warn("It is still in "+ui.Count(result.PlainBackupCount, "plain backup")+", last made "+ui.Time(*result.LastPlainBackupAt)+"."))
	}
}
