package bench_test

import (
	"os/exec"
	"syscall"
	"testing"
	"time"

	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

func (r *rig) listTime(want int) time.Duration {
	return repeat(9, func() time.Duration {
		listed, filter := 0, api.ConnectionFilter{Page: api.Page{Limit: 1_000}}
		took := timed(func() {
			for more := true; more; {
				page := Must(r.api.Connections(r.b.Context(), filter))
				listed += len(page.Data)
				if more = page.HasMore; more {
					filter.Cursor = page.NextCursor
				}
			}
		})
		if listed != want {
			r.b.Errorf("listed %d of %d connections", listed, want)
		}
		return took
	}).median()
}

func BenchmarkListTenThousandAgainstThousand(b *testing.B) {
	r := newRig(b)
	few, many := scaled(1_000), scaled(10_000)
	r.connectMany(few)
	baseline := r.listTime(few)
	r.connectMany(many - few)
	compareTimes(b, r.listTime(many), baseline, atMost(12))
}

func BenchmarkListCommandAgainstHelp(b *testing.B) {
	r := newRig(b)
	r.connectMany(22)
	run := func(args ...string) time.Duration {
		cmd := r.Command("pdppctl", args...)
		return timed(func() { Must(cmd.Output()) })
	}
	var list, help timings
	for range 101 {
		list, help = append(list, run("connections", "list")), append(help, run("--help"))
	}
	compareTimes(b, list.median(), help.median(), atMost(3))
}

// startTime runs from starting the process to the answer that lists its first connections.
func (r *rig) startTime() time.Duration {
	r.Stop()
	return repeat(21, func() time.Duration {
		cmd, session := r.Command("pdppd"), client.New(client.Options{Socket: r.Socket})
		defer stopProcess(cmd)
		defer session.Close()
		return timed(func() {
			Check(cmd.Start())
			for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Microsecond) {
				if _, err := session.Connections(r.b.Context(), api.ConnectionFilter{Page: api.Page{Limit: 25}}); err == nil {
					return
				}
			}
			r.b.Error("the daemon did not answer")
		})
	}).median()
}

func stopProcess(cmd *exec.Cmd) {
	Check(cmd.Process.Signal(syscall.SIGTERM))
	Check(cmd.Wait())
}

func BenchmarkStartWithThousandAgainstEmpty(b *testing.B) {
	empty, full := newRig(b), newRig(b)
	full.connectMany(scaled(1_000))
	compareTimes(b, full.startTime(), empty.startTime(), atMost(2))
}
