package textfile_test

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"pdpp/internal/connectors/csv/tablekind"
	"pdpp/internal/connectors/format/textfile"
	"pdpp/internal/testenv/connectortest"
	"pdpp/pkg/connector"
)

func codeOf(err error) string {
	if coded, ok := errors.AsType[*connector.Error](err); ok {
		return coded.Code
	}
	return ""
}

func find(t *testing.T, path string) (names []string, err error) {
	result := connectortest.Run(t, func(ctx context.Context, run *connector.Run) error {
		found, err := textfile.Find(ctx, run, textfile.Wanted{Reader: tablekind.Reader, What: ".csv files"})
		if err != nil {
			return err
		}
		for _, file := range found.Files {
			names = append(names, file.Name)
		}
		return found.Close()
	}, connectortest.Settings{"path": path}, nil)
	return names, result.Err
}

func TestFindListsAFolderInOrder(t *testing.T) {
	dir := connectortest.Folder(t, map[string]string{
		"b.CSV": "x", "a/z.csv": "x", "notes.txt": "x", "._b.csv": "x", ".trash/c.csv": "x", "__MACOSX/d.csv": "x",
	})
	link := filepath.Join(t.TempDir(), ".link")
	if err := os.Symlink(dir, link); err != nil {
		t.Fatal(err)
	}
	names, err := find(t, link)
	if want := []string{"a/z.csv", "b.CSV"}; err != nil || !slices.Equal(names, want) {
		t.Errorf("got %q, %v; want %q", names, err, want)
	}
}

func TestFindFailures(t *testing.T) {
	dir := connectortest.Folder(t, map[string]string{"empty": "", "plain": "x"})
	if err := syscall.Mkfifo(filepath.Join(dir, "pipe.csv"), 0o600); err != nil {
		t.Fatal(err)
	}
	for path, want := range map[string]string{
		"":                textfile.CodeInvalidSetting,
		dir:               textfile.CodeNotFound,
		dir + "/missing":  textfile.CodeNotFound,
		dir + "/empty":    textfile.CodeEmpty,
		dir + "/pipe.csv": textfile.CodeNotRegular,
		dir + "/plain/x":  textfile.CodeUnreadable,
	} {
		if _, err := find(t, path); codeOf(err) != want {
			t.Errorf("%q: got %v, want %s", path, err, want)
		}
	}
}

func read(t *testing.T, content, setting string) (decoded, notice string, err error) {
	t.Helper()
	file := textfile.File{Name: "f", Open: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(content)), nil }}
	text, err := textfile.Open(file, textfile.Options{Encoding: setting})
	if err != nil {
		return "", "", err
	}
	defer text.Close()
	all, err := io.ReadAll(text)
	return string(all), text.Notice, err
}

func TestEncodings(t *testing.T) {
	long := strings.Repeat("plain,text\n", 20_000)
	for name, c := range map[string]struct {
		content, setting, want string
		notice                 bool
	}{
		"UTF-8 mark":           {content: "\xef\xbb\xbfé,1", want: "é,1"},
		"UTF-16LE mark":        {content: "\xff\xfe\xe9\x00,\x001\x00", want: "é,1"},
		"UTF-16BE mark":        {content: "\xfe\xff\x00\xe9\x00,\x001", want: "é,1"},
		"UTF-16LE unmarked":    {content: "\xe9\x00,\x001\x00", want: "é,1"},
		"UTF-16BE unmarked":    {content: "\x00\xe9\x00,\x001", want: "é,1"},
		"UTF-32 mark":          {content: "\xff\xfe\x00\x00\xe9\x00\x00\x00", want: "é"},
		"windows-1252":         {content: "\xe4\xf6\xfc\xdf \x80", want: "äöüß €", notice: true},
		"late accent":          {content: long + "caf\xe9", want: long + "café", notice: true},
		"one stray byte":       {content: "café, caf\xe9", want: "café, café", notice: true},
		"UTF-8 across buffers": {content: "x" + strings.Repeat("é", 70_000), want: "x" + strings.Repeat("é", 70_000)},
		"windows-1251":         {content: "name,\xcc\xee\xf1\xea\xe2\xe0", want: "name,Москва", notice: true},
		"shift_jis":            {content: "name,\x83X\x83E\x83C", want: "name,スウイ", notice: true},
		"cp850":                {content: "name,M\x81ller", want: "name,Müller", notice: true},
		"setting":              {content: "\xc8\xe2\xe0\xed", setting: "CP1251", want: "Иван"},
		"mark beats setting":   {content: "\xef\xbb\xbfé", setting: "cp1251", want: "é"},
	} {
		got, notice, err := read(t, c.content, c.setting)
		if err != nil || got != c.want || (notice != "") != c.notice {
			t.Errorf("%s: got %.40q, notice %q, error %v", name, got, notice, err)
		}
	}
}

func TestEncodingsThatCannotBeGuessed(t *testing.T) {
	if _, _, err := read(t, "name,a\x81b\x8d \xb3\xdb\x90x \x9d\x98\xfe", ""); codeOf(err) != textfile.CodeUnknownEncoding {
		t.Errorf("bytes of no language: got %v", err)
	}
	if _, _, err := read(t, "x", "klingon"); codeOf(err) != textfile.CodeInvalidSetting {
		t.Errorf("unknown name: got %v", err)
	}
}

func TestTallyCountsTheSameInMemoryAndOnDisk(t *testing.T) {
	var tally textfile.Tally
	defer tally.Close()
	check := func(item textfile.Digest, occurrence int, fresh bool) {
		t.Helper()
		if n, isFresh, err := tally.Add(item); n != occurrence || isFresh != fresh || err != nil {
			t.Fatalf("%s: got %d, %v, %v; want %d, %v", item, n, isFresh, err, occurrence, fresh)
		}
	}
	for i := range 201_000 {
		check(textfile.DigestOf(strconv.Itoa(i)), 1, true)
	}
	for i := range byte(70) {
		check(textfile.Digest{11: i}, 1, true)
	}
	items := []textfile.Digest{textfile.DigestOf("0"), textfile.DigestOf("200999"), {11: 0}, {11: 69}}
	for _, item := range items {
		check(item, 2, true)
	}
	tally.NextFile()
	for _, item := range items {
		check(item, 1, false)
		check(item, 2, false)
		check(item, 3, true)
	}
}
