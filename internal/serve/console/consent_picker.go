package console

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"pdpp/pkg/api"
)

// offerForm is one connection in the picker. Key, "ASK.CONNECTION", is the value of
// its box, and ends the names of the fields below it.
type offerForm struct {
	api.GrantOffer
	Key     string
	Picked  bool
	Streams []streamForm
}

type streamForm struct {
	api.OfferedStream
	Key          string
	Picked       bool
	Fields       []fieldForm
	Since, Until string
	// Narrowed opens the part with the fields and dates.
	Narrowed bool
}

type fieldForm struct {
	Name          string
	Picked, Fixed bool
}

func offerOf(request api.GrantRequest, pick api.GrantPick) int {
	return slices.IndexFunc(request.Offers, func(o api.GrantOffer) bool { return o.Ask == pick.Ask && o.ConnectionID == pick.ConnectionID })
}

func pickerFor(request api.GrantRequest) (picker []offerForm) {
	picks := map[int]api.GrantPick{}
	for _, pick := range request.Choice.Picks {
		picks[offerOf(request, pick)] = pick
	}
	for i, offer := range request.Offers {
		pick, picked := picks[i]
		form := offerForm{GrantOffer: offer, Key: fmt.Sprintf("%d.%s", offer.Ask, offer.ConnectionID), Picked: picked}
		for _, stream := range offer.Streams {
			// Ticking a connection starts from what the app requires, or else from all that holds records.
			chosen, ticked := api.StreamRequest{}, !picked && (stream.Required || len(offer.Streams) == 1 || len(request.Asks) == 0 && stream.TotalRecords > 0)
			if at := slices.IndexFunc(pick.Streams, func(s api.StreamRequest) bool { return s.Name == stream.Name }); at >= 0 {
				chosen, ticked = pick.Streams[at], true
			}
			form.Streams = append(form.Streams, streamFormFor(form.Key, stream, chosen, ticked))
		}
		picker = append(picker, form)
	}
	return picker
}

func streamFormFor(offerKey string, stream api.OfferedStream, chosen api.StreamRequest, ticked bool) streamForm {
	form := streamForm{
		OfferedStream: stream, Key: offerKey + "." + stream.Name, Picked: ticked,
		Since: day(chosen.TimeRange.Since), Until: day(chosen.TimeRange.Until), Narrowed: chosen.TimeRange != api.TimeRange{},
	}
	for _, name := range stream.Fields {
		field := fieldForm{Name: name, Fixed: slices.Contains(stream.FixedFields, name)}
		field.Picked = field.Fixed || chosen.Fields == nil && name != stream.OriginalField || slices.Contains(chosen.Fields, name)
		form.Fields, form.Narrowed = append(form.Fields, field), form.Narrowed || !field.Picked
	}
	return form
}

func day(t *time.Time) string {
	if t == nil {
		return ""
	}
	return t.Local().Format(time.DateOnly)
}

// chosen reads the picker. With a refusal it still returns all that it could read.
func (v *visit) chosen() (api.GrantChoice, error) {
	chosen := api.GrantChoice{Picks: []api.GrantPick{}, AccessMode: api.AccessMode(v.form.Get("access_mode")), AITrainingConsented: v.form.Has("ai_training")}
	var refusal error
	chosen.ExpiresInSeconds, refusal = v.seconds("expires_in")
	midnight := func(field string) *time.Time {
		at, err := time.ParseInLocation(time.DateOnly, v.form.Get(field), time.Local)
		if err == nil {
			return &at
		} else if v.form.Get(field) != "" {
			refusal = api.Invalid("time_range", "A date is written as in 2026-03-01.")
		}
		return nil
	}
	for _, key := range v.form["pick"] {
		ask, id, _ := strings.Cut(key, ".")
		pick := api.GrantPick{ConnectionID: id}
		pick.Ask, _ = strconv.Atoi(ask)
		for _, name := range v.form["stream."+key] {
			key := key + "." + name
			stream := api.StreamRequest{Name: name, TimeRange: api.TimeRange{Since: midnight("since." + key), Until: midnight("until." + key)}}
			if v.form.Has("has_fields." + key) { // no ticks must not read as no limit
				stream.Fields = append([]string{}, v.form["field."+key]...)
			}
			pick.Streams = append(pick.Streams, stream)
		}
		chosen.Picks = append(chosen.Picks, pick)
	}
	return chosen, refusal
}
