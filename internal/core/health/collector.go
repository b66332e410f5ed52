package health

import (
	"cmp"
	"time"

	"pdpp/pkg/api"
)

func checkCollector() *api.Recovery {
	return &api.Recovery{Action: "check_collector", NextStep: "Look at the collector's own output on the device, and run it again."}
}

func (f facts) collectorStuck() *api.HealthFinding {
	pulse := f.collector.Heartbeat
	state, stuck := map[string]api.HealthState{"blocked": api.HealthBlocked, "retrying": api.HealthCoolingOff}[pulse.Status]
	if !stuck {
		return nil
	}
	return finding(state, "collector_"+pulse.Status, checkCollector(), "At %s its collector was %s (%s), with %d left to send.",
		pulse.At.Format(time.RFC3339), pulse.Status, cmp.Or(pulse.Error, "no reason given"), pulse.Pending)
}

func (f facts) collectorGap() *api.HealthFinding {
	gaps := f.collector.Gaps
	if len(gaps) == 0 {
		return nil
	}
	return finding(api.HealthDegraded, "collector_gap", checkCollector(), "Its collector reports that %s (open gaps: %d).", gaps[len(gaps)-1].Describe(), len(gaps))
}
