package supervisor

import (
	"os"
	"syscall"
	"time"
)

// processInfo is one row of the system's process table.
type processInfo struct {
	pid, parent, group int
	// birth tells a process from a later one with the same pid.
	birth int64
}

// family is the keeper's view of a connector and everything it started,
// including children that left its process group, as browsers do.
type family struct {
	group     int
	childless <-chan struct{}
	births    map[int]int64
}

func newFamily(group int, childless <-chan struct{}) *family {
	return &family{group: group, childless: childless}
}

// watchUntil waits for stop. Where orphans do not pass to the keeper, it notes
// descendants meanwhile, since nothing leads to them once their parent is gone.
func (f *family) watchUntil(stop <-chan os.Signal) {
	var tick <-chan time.Time
	if !adoptsOrphans {
		tick = time.Tick(250 * time.Millisecond)
	}
	for {
		select {
		case <-stop:
			return
		case <-tick:
			f.members()
		}
	}
}

func (f *family) members() []processInfo {
	var found []processInfo
	children := map[int][]processInfo{}
	for _, p := range listProcesses() {
		birth, known := f.births[p.pid]
		if p.parent == os.Getpid() || (f.group != 0 && p.group == f.group) || (known && birth == p.birth) {
			found = append(found, p)
		} else {
			children[p.parent] = append(children[p.parent], p)
		}
	}
	f.births = map[int]int64{}
	groupLives := false
	for i := 0; i < len(found); i++ {
		p := found[i]
		f.births[p.pid] = p.birth
		groupLives = groupLives || p.group == f.group
		found = append(found, children[p.pid]...)
	}
	if len(found) > 0 && !groupLives {
		f.group = 0 // The number is free, and may come to mean someone else.
	}
	return found
}

func (f *family) signal(sig syscall.Signal) {
	for _, p := range f.members() {
		if p.group != f.group {
			_ = syscall.Kill(p.pid, sig)
		}
	}
	if f.group != 0 {
		_ = syscall.Kill(-f.group, sig)
	}
}

func (f *family) gone() bool {
	select {
	case <-f.childless:
		return adoptsOrphans || len(f.members()) == 0
	default:
		return false
	}
}
