package testenv

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"time"

	"pdpp/internal/store/seal"
)

// Search returns the files under dir from which text can be read: in their names,
// in their bytes, or in a sealed store with the key that its home still holds.
func Search(dir, text string) ([]string, error) { return search(dir, text, allKeys) }

// SearchInStores is Search without the home's own key, which seals credentials a second time.
func SearchInStores(dir, text string) ([]string, error) { return search(dir, text, storeKeys) }

// SearchInClear is Search without the keys.
func SearchInClear(dir, text string) ([]string, error) { return search(dir, text, noKeys) }

// keysAtHand says which keys a search opens files with.
type keysAtHand int

const (
	noKeys keysAtHand = iota
	storeKeys
	allKeys
)

// search begins again if a rewrite renamed a store's files or keys meanwhile, which can hide the whole store from one pass.
func search(dir, text string, keys keysAtHand) ([]string, error) {
	for deadline := time.Now().Add(Patience); time.Now().Before(deadline); {
		before := storeFiles(dir)
		found, err := searchOnce(dir, text, keys)
		if err != nil || maps.Equal(before, storeFiles(dir)) {
			return found, err
		}
	}
	return nil, errors.New("the stores under " + dir + " never came to rest")
}

// storeFiles returns the inode of each data file under dir, and of its keys, by path.
func storeFiles(dir string) map[string]uint64 {
	inodes := map[string]uint64{}
	_ = eachFile(dir, func(path string, _ fs.FileInfo) error { // searchOnce reports the error
		if !isDataFile(path) {
			return nil
		}
		for _, file := range []string{path, keyOf(path), keyOf(path) + ".next"} {
			var stat syscall.Stat_t
			if syscall.Stat(file, &stat) == nil {
				inodes[file] = stat.Ino
			}
		}
		return nil
	})
	return inodes
}

func isDataFile(path string) bool { return strings.HasPrefix(filepath.Base(path), "data.") }

// keyOf returns where a home keeps the key of a data file.
func keyOf(dataFile string) string {
	store := filepath.Dir(dataFile)
	return filepath.Join(store, "..", "..", "keys", filepath.Base(store))
}

func searchOnce(dir, text string, keys keysAtHand) ([]string, error) {
	var found []string
	err := eachFile(dir, func(path string, _ fs.FileInfo) error {
		content, err := os.ReadFile(path)
		store := filepath.Dir(path)
		sealed := isDataFile(path)
		if sealed && keys >= storeKeys {
			key := keyOf(path)
			content = slices.Concat(content, Unseal(path, key), Unseal(path, key+".next"))
		}
		if sealed && keys == allKeys {
			content = append(content, openCredentials(content, filepath.Join(store, "..", "..", "key"), filepath.Base(store))...)
		}
		if bytes.Contains(content, []byte(text)) || strings.Contains(strings.TrimPrefix(path, dir), text) {
			found = append(found, path)
		}
		return err
	})
	return found, err
}

var sealedText = regexp.MustCompile(`[\w-]{60,}`)

// openCredentials returns the sign-ins in a store's content, which the home's own key seals a second time.
func openCredentials(content []byte, keyFile, connectionID string) (opened []byte) {
	key, err := seal.Read(keyFile)
	if err != nil || !bytes.Contains(content, []byte("sign")) {
		return nil
	}
	for _, text := range sealedText.FindAll(content, -1) {
		var value json.RawMessage
		if key.Open("connection sign-in "+connectionID, string(text), &value) == nil {
			opened = append(opened, value...)
		}
	}
	return opened
}

// DiskUsage returns the bytes that the files under dir occupy.
func DiskUsage(dir string) (int64, error) {
	var total int64
	err := eachFile(dir, func(_ string, info fs.FileInfo) error {
		total += info.Sys().(*syscall.Stat_t).Blocks * 512
		return nil
	})
	return total, err
}

// eachFile fails if dir is missing, so that searching the wrong place cannot
// pass for finding nothing. Files that vanish during the walk are passed over.
func eachFile(dir string, visit func(string, fs.FileInfo) error) error {
	return filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.Mode().IsRegular() {
			err = visit(path, info)
		}
		if path != dir && errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
}

// Find returns the files of the daemon's home that contain text.
func (d *Daemon) Find(text string) []string {
	d.t.Helper()
	found, err := Search(string(d.Home), text)
	if err != nil {
		d.t.Fatal(err)
	}
	return found
}
