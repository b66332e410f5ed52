package stress_test

import (
	. "pdpp/internal/testenv/must"
	"pdpp/pkg/api"
)

// repeater sends a cursor of 5 MB of $LETTER, and fails unless it was given the same of $EXPECT.
const repeater = `
letters() { head -c 5000000 /dev/zero | tr '\0' "$1"; }
given=$(head -n 1 | tr -cd XYZ | cksum)
[ -z "$EXPECT" ] || [ "$given" = "$(letters "$EXPECT" | cksum)" ] || exit 1
printf '{"type":"STATE","stream":"` + stream + `","cursor":"'; letters "$LETTER"; echo '"}'
echo '{"type":"DONE","status":"succeeded","records_emitted":0}'`

// saveLargeCursor requires that a cursor which was half written leaves the last one whole.
func (c *crash) saveLargeCursor() {
	c.install("repeater", repeater)
	id := Must(c.owner.AddConnection(c.t.Context(), api.NewConnection{ConnectorID: "repeater"})).ConnectionID
	run := func(expect, letter string) (api.Run, error) {
		Must(c.owner.ReconfigureConnection(c.t.Context(), id, api.Reconfigure{Settings: map[string]string{"EXPECT": expect, "LETTER": letter}}))
		return c.run(id)
	}
	equal(c.t, "the first run", Must(run("", "X")).Status, api.RunSucceeded)
	c.during(func() error { return failure(run("X", "Y")) })
	equal(c.t, "the run after the crash", Must(run("X", "Z")).Status, api.RunSucceeded)
	equal(c.t, "the run after that", Must(run("Z", "Z")).Status, api.RunSucceeded)
}
