package console

import (
	"slices"
	"strconv"
	"time"

	"github.com/dustin/go-humanize"

	"pdpp/pkg/api"
)

// choice is one length of time in a menu.
type choice struct {
	Seconds  int64
	Label    string
	Selected bool
}

// choices lists the lengths, with selected among them even if it is not a usual one.
func choices(selected time.Duration, usual ...time.Duration) []choice {
	lengths := slices.Compact(slices.Sorted(slices.Values(append(usual, selected))))
	menu := make([]choice, len(lengths))
	for i, length := range lengths {
		menu[i] = choice{Seconds: int64(length / time.Second), Label: period(length), Selected: length == selected}
	}
	return menu
}

// seconds reads a field that a menu of choices filled in.
func (v *visit) seconds(name string) (int64, error) {
	n, err := strconv.ParseInt(v.form.Get(name), 10, 64)
	if err != nil {
		return 0, api.Invalid(name, "Choose a length of time from the list.")
	}
	return n, nil
}

// Interval is the time between scheduled runs, or the one to suggest.
func (p connectionPage) Interval() time.Duration {
	if p.Schedule == nil {
		return humanize.Day
	}
	return time.Duration(p.Schedule.IntervalSeconds) * time.Second
}

// Intervals is the menu of the schedule's form.
func (p connectionPage) Intervals() []choice {
	return choices(p.Interval(), 15*time.Minute, time.Hour, 6*time.Hour, humanize.Day, humanize.Week)
}

func changeSchedule(v *visit) error {
	ctx, id := v.Context(), v.ConnectionID
	switch v.form.Get("change") {
	case "pause":
		_, err := v.client.PauseSchedule(ctx, id)
		return v.conclude(schedulePaused, err)
	case "resume":
		_, err := v.client.ResumeSchedule(ctx, id)
		return v.conclude(scheduleResumed, err)
	case "remove":
		return v.conclude(scheduleRemoved, v.client.DeleteSchedule(ctx, id))
	}
	return v.conclude(scheduleSet, v.setInterval())
}

// setInterval keeps what the form does not show: the jitter, and a pause.
func (v *visit) setInterval() (err error) {
	var req api.SetSchedule
	if req.IntervalSeconds, err = v.seconds("interval_seconds"); err != nil {
		return err
	}
	conn, err := v.client.Connection(v.Context(), v.ConnectionID)
	if err != nil {
		return err
	}
	if conn.Schedule != nil {
		req.JitterSeconds, req.Enabled = conn.Schedule.JitterSeconds, &conn.Schedule.Enabled
	}
	_, err = v.client.SetSchedule(v.Context(), v.ConnectionID, req)
	return err
}
