package e2e

import (
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"pdpp/internal/store/controldb"
)

func init() {
	addCommand("ago", cmdAgo)
	addCommand("backdate", cmdBackdate)
}

func duration(ts *testscript.TestScript, text string) time.Duration {
	d, err := time.ParseDuration(text)
	ts.Check(err)
	return d
}

func cmdAgo(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "ago VAR DURATION")
	ts.Setenv(args[0], time.Now().Add(-duration(ts, args[1])).UTC().Format(time.RFC3339))
}

// cmdBackdate moves a rule's last pass back, which to the daemon is the same as a clock that has gone on.
func cmdBackdate(ts *testscript.TestScript, neg bool, args []string) {
	need(ts, !neg && len(args) == 2, "backdate RULE DURATION")
	by := duration(ts, args[1])
	ts.Check(ts.Exec("pdppctl", "daemon", "stop"))
	db, err := controldb.Open(scriptHome(ts).ControlDB())
	ts.Check(err)
	defer db.Close()

	var found bool
	ts.Check(db.Update(func(tx *controldb.Tx) error {
		var rule controldb.Rule
		if rule, found = controldb.Rules.Get(tx, args[0]); found {
			rule.AsOf = rule.AsOf.Add(-by)
			controldb.Rules.Put(tx, rule.ID, rule)
		}
		return nil
	}))
	if !found {
		ts.Fatalf("there is no rule %s", args[0])
	}
}
