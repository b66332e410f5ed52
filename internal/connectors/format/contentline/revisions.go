package contentline

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/connectors/format/textfile"
)

// Revision is what tells two versions of an entry from two entries that share a UID by mistake.
type Revision struct {
	Sequence int
	// Modified and Exported are RFC 3339 times in UTC, or empty.
	Modified, Exported string
	// Marks are parts, such as the title, of which an edit is likely to leave one alone.
	Marks [2]string
}

// slot is a record and the latest revision that it has been given.
type slot struct {
	Revision
	key string
	// file is the last one to have used it, or 0 if only an earlier run has.
	file int
	// wanted means that this run has had some version of it.
	wanted bool
}

// supersedes reports whether r is a version of what s holds, and if so whether it is the one to keep.
func (r Revision) supersedes(s slot, file int) (related, later bool) {
	alike := r.Marks[0] != "" && r.Marks[0] == s.Marks[0] || r.Marks[1] != "" && r.Marks[1] == s.Marks[1]
	switch {
	case r.Sequence != s.Sequence:
		return true, r.Sequence > s.Sequence
	case r.Modified != "" && s.Modified != "" && r.Modified != s.Modified && (alike || file != s.file):
		return true, r.Modified > s.Modified
	}
	return alike && file != s.file, r.Exported == "" || r.Exported >= s.Exported
}

// family is the records that share a UID and an occurrence.
type family struct {
	slots []slot
	// outdated are stored records that are older versions of one of the slots.
	outdated []string
	highest  int
	// versions counts the different entries that this run has had.
	versions int
}

// Know notes a stored record that has a UID.
func (k *Keys) Know(key string, r Revision) {
	identity, number, _ := strings.Cut(key, "-")
	f := k.family(identity)
	n, _ := strconv.Atoi(number) // any other key is never made again
	f.highest = max(f.highest, n)
	for i, s := range f.slots {
		if related, later := r.supersedes(s, 0); related {
			if later {
				f.slots[i], key = slot{Revision: r, key: key}, s.key
			}
			f.outdated = append(f.outdated, key)
			return
		}
	}
	f.slots = append(f.slots, slot{Revision: r, key: key})
	slices.SortFunc(f.slots, func(a, b slot) int { return cmp.Or(len(a.key)-len(b.key), strings.Compare(a.key, b.key)) })
}

func (k *Keys) family(identity string) *family {
	if k.families == nil {
		k.families = map[string]*family{}
	}
	if k.families[identity] == nil {
		k.families[identity] = &family{}
	}
	return k.families[identity]
}

// ByUID returns the key of an entry that has a UID, or "" if a later version of it is known.
func (k *Keys) ByUID(im *textfile.Importer, c *Component, occurrence string, r Revision) string {
	uid := c.Get("UID").Text()
	identity := textfile.DigestOf(uid, occurrence).String()
	f := k.family(identity)
	// Each version once had a record of its own.
	if f.versions++; f.versions > 1 {
		im.Suspect(fmt.Sprintf("%s-%d", identity, f.versions), k.Made)
	}
	for _, key := range f.outdated {
		im.Suspect(key, k.Made)
	}
	at := slices.IndexFunc(f.slots, func(s slot) bool { related, _ := r.supersedes(s, k.file); return related })
	if at >= 0 {
		s := &f.slots[at]
		_, later := r.supersedes(*s, k.file)
		if !later {
			im.SkipOlder(c.Line, cmp.Or(r.Marks[0], uid))
			s.wanted = true
			if r.Sequence == s.Sequence && r.Modified == s.Modified {
				s.file = k.file
			}
			return ""
		} else if s.file > 0 {
			im.SkipLine(c.Line, "older_version", "this version of %s replaces one that was read before it", textfile.Excerpt(cmp.Or(r.Marks[0], uid)))
		}
	} else if at = slices.IndexFunc(f.slots, func(s slot) bool { return s.file == 0 }); at < 0 {
		if at = len(f.slots); at > 0 {
			im.SkipLine(c.Line, "shared_uid", "a different entry also has UID %s; both were kept", textfile.Excerpt(uid))
		}
		f.highest++
		f.slots = append(f.slots, slot{key: fmt.Sprintf("%s-%d", identity, f.highest)})
	}
	f.slots[at] = slot{r, f.slots[at].key, k.file, true}
	return f.slots[at].key
}

// Made reports whether this run has given key to an entry.
func (k *Keys) Made(key string) bool {
	identity, _, _ := strings.Cut(key, "-")
	if f := k.families[identity]; f != nil {
		return slices.ContainsFunc(f.slots, func(s slot) bool { return s.key == key && s.wanted })
	}
	return k.Moves.Made(key, &k.contents)
}
