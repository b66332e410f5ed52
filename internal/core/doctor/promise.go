package doctor

import (
	"cmp"
	"os"
	"path/filepath"

	"pdpp/internal/base/shred"
	"pdpp/internal/store/home"
	"pdpp/pkg/api"
)

// promise says what overwriting a key achieves where the keys lie, or will.
func promise(dir home.Dir) api.ErasurePromise {
	keys := dir.Keys()
	system := shred.Describe(keys)
	if _, err := os.Stat(keys); err != nil {
		if system = shred.Describe(filepath.Dir(keys)); system.Name == "btrfs" {
			system.Reach = shred.InPlace // the folder will be made without copy-on-write
		}
	}
	const remedy = " Use disk encryption, or set PDPP_KEYS_DIR to a folder on another device."
	name := cmp.Or(system.Name, "this file system")
	out := api.ErasurePromise{FileSystem: system.Name}
	switch system.Reach {
	case shred.InPlace:
		out.Overwrites = "in_place"
		out.Message = "On " + name + ", a delete overwrites the key where it lies, and so leaves nothing readable on the device. " +
			"Snapshots and an SSD's spare blocks can still hold a key; disk encryption covers the second."
	case shred.Elsewhere:
		out.Overwrites = "elsewhere"
		out.Message = "The keys are on " + name + ", which writes changes to new blocks, so a deleted key can stay on the device." + remedy
	case shred.Unknown:
		out.Overwrites = "unknown"
		out.Message = "pdpp cannot tell whether " + name + " overwrites files in place, so a deleted key may stay on the device." + remedy
	}
	if files := shred.Describe(dir.Connections()); system.Reach == shred.InPlace && files.Name != system.Name && files.Reach == shred.Elsewhere {
		out.Message += " Uploads and a connector's own files are on " + files.Name + ", where overwriting may not reach them."
	}
	if shred.Describe(dir.Connections()).Name == "btrfs" {
		out.Message += " Unless it is mounted with max_inline=0, btrfs can keep a connector's own files of under 2 KiB, and so their bytes, among its records."
	}
	return out
}
