package console

import (
	"net/url"
	"slices"
	"strings"

	"github.com/tidwall/gjson"

	"pdpp/internal/base/wallclock"
	"pdpp/pkg/api"
)

const (
	// chartedAtOnce is the most records that a connection's page waits to have counted.
	chartedAtOnce = 20_000
	topValues     = 8
)

// charts is a connection's records over time, and its commonest senders or payees.
type charts struct {
	// Later is where to get them, if they would hold the page up.
	Later    string
	Period   string
	Periods  []chartBar
	Peak     chartBar
	TopTitle string
	Top      []chartBar
	Undated  int64
	Warnings []api.Warning
}

// chartBar is drawn as SVG, since the page's policy allows no style attribute.
type chartBar struct {
	Label string
	Count int64
	// Size is a percentage of the largest bar.
	Size float64
	// Path is the search that lists the bar's records, if there is one.
	Path string
}

// Top is where an upright bar begins, in a chart that is 100 high.
func (b chartBar) Top() float64 { return 100 - b.Size }

func (c charts) Last() chartBar { return c.Periods[len(c.Periods)-1] }

func showCharts(v *visit) error {
	conn, err := v.client.Connection(v.Context(), v.ConnectionID)
	if err != nil {
		return err
	}
	data := struct {
		api.Connection
		Charts *charts
	}{conn, v.charts(conn, v.query("stream"))}
	return v.show(page{Template: "charts", Title: "Charts of " + conn.DisplayName, Section: "records", Data: data})
}

// chartsOnPage is empty, and so hidden until a run fills it, if there is nothing to count.
func (v *visit) chartsOnPage(conn api.Connection, records *recordTable) *charts {
	switch {
	case records.Stream == "" || records.Problem != nil:
		return &charts{}
	case conn.RecordCount > chartedAtOnce:
		return &charts{Later: connectionPath(conn.ConnectionID) + "/charts?" + url.Values{"stream": {records.Stream}}.Encode()}
	}
	return v.charts(conn, records.Stream)
}

func (v *visit) charts(conn api.Connection, stream string) *charts {
	stats, err := v.client.RecordStats(v.Context(), conn.ConnectionID, api.StatsQuery{Stream: stream, TimeZone: wallclock.ZoneName(), Limit: topValues, Queries: true})
	if err != nil {
		return &charts{Warnings: []api.Warning{{Message: v.refusal(err).Message}}}
	}
	search := func(query string) string {
		if query == "" {
			return ""
		}
		return searchPath + "?" + url.Values{"q": {query}, "connection_id": {conn.ConnectionID}, "stream": {stats.Stream}, "count": {"exact"}}.Encode()
	}
	c := &charts{Period: stats.Granularity, Warnings: stats.Warnings}

	for _, group := range stats.Groups {
		start := gjson.ParseBytes(group.Key).Str
		if start == "" {
			c.Undated = group.Count
			continue
		}
		bar := chartBar{Label: wallclock.PeriodName(start, c.Period), Count: group.Count}
		if group.Count > 0 {
			bar.Path = search(group.Query)
		}
		c.Periods = append(c.Periods, bar)
	}
	c.Peak = scale(c.Periods)
	if stats.Top == nil {
		return c
	}
	for _, group := range stats.Top.Groups {
		c.Top = append(c.Top, chartBar{Label: clip(gjson.ParseBytes(group.Key).String(), longestCell), Count: group.Count, Path: search(group.Query)})
	}
	scale(c.Top)
	c.TopTitle = topTitle(stats.Top.GroupBy)
	return c
}

// scale sizes the bars, so that any count at all shows, and returns the largest.
func scale(bars []chartBar) (peak chartBar) {
	if len(bars) == 0 {
		return peak
	}
	peak = slices.MaxFunc(bars, func(a, b chartBar) int { return int(a.Count - b.Count) })
	for i, bar := range bars {
		if bar.Count > 0 {
			bars[i].Size = max(1, float64(1000*bar.Count/peak.Count)/10)
		}
	}
	return peak
}

func topTitle(field string) string {
	name := strings.ToLower(field[strings.LastIndexByte(field, '.')+1:])
	switch name {
	case "from", "from_address", "sender":
		return "Top senders"
	case "payee", "merchant", "counterparty":
		return "Top payees"
	case "product_name":
		return "Top products"
	}
	return "Most frequent " + strings.ReplaceAll(name, "_", " ")
}
