package access

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"pdpp/internal/cli/cmdutil"
	"pdpp/internal/cli/ui"
	"pdpp/pkg/api"
	"pdpp/pkg/client"
)

// picker is the consent screen of a terminal.
type picker struct {
	streams *ui.Streams
	client  *client.Client
	// review is always the daemon's answer to the latest choice.
	review api.GrantRequest
}

// The steps of the picker's menu.
const (
	stepApprove = "approve"
	stepSources = "sources"
	stepFields  = "fields"
	stepDates   = "dates"
	stepLasting = "lasting"
	stepDeny    = "deny"
)

func (p *picker) decide(ctx context.Context) (decision api.GrantDecision, err error) {
	step := ""
	if len(p.review.Choice.Picks) == 0 {
		step = stepSources
	}
	for ; ; step = "" {
		if step == "" {
			if step, err = p.menu(ctx); err != nil {
				return decision, err
			}
		}
		choice := p.review.Choice
		switch step {
		case stepDeny:
			return p.client.DenyGrantRequest(ctx, p.review.RequestID)
		case stepApprove:
			if decision, err = p.approve(ctx); api.CodeOf(err) != api.CodeInvalidState {
				return decision, err
			}
			p.streams.Err.Sayf("%s\n", p.streams.Err.Warn(err.Error()))
			err = nil
		case stepSources:
			choice.Picks, err = p.pickSources(ctx)
		case stepFields:
			err = p.eachStream(choice, func(title string, offered api.OfferedStream, chosen *api.StreamRequest) error {
				return p.pickFields(ctx, title, offered, chosen)
			})
		case stepDates:
			err = p.pickDates(ctx, choice)
		case stepLasting:
			err = p.pickLasting(ctx, &choice)
		}
		if err == nil {
			p.review, err = p.client.ReviewGrantRequest(ctx, p.review.RequestID, api.GrantReview{GrantChoice: choice, Sample: true})
		}
		if err != nil {
			return decision, err
		}
	}
}

// menu shows the review and asks what to do. Enter alone never approves.
func (p *picker) menu(ctx context.Context) (string, error) {
	steps := []ui.Choice{
		{Label: "Choose connections and streams", Value: stepSources}, {Label: "Choose fields", Value: stepFields},
		{Label: "Choose dates", Value: stepDates}, {Label: "Choose how long it lasts", Value: stepLasting}, {Label: "Deny", Value: stepDeny},
	}
	if problem := p.review.Problem; problem != nil {
		p.streams.Err.Sayf("%s\n", p.streams.Err.Warn(problem.Message))
	} else {
		printReview(p.streams.Err, p.review)
		steps = append(steps, ui.Choice{Label: "Approve", Value: stepApprove})
	}
	return p.streams.Pick(ctx, "Let it read this?", steps)
}

func (p *picker) approve(ctx context.Context) (api.GrantDecision, error) {
	if review := p.review; trainsAI(review) && !review.Choice.AITrainingConsented {
		agreed, err := p.streams.Confirm(ctx, "May this data be used to train an AI model? Revoking cannot undo that.", false)
		if err != nil || !agreed {
			return api.GrantDecision{}, cmp.Or(err, ui.ErrCancelled)
		}
		// The consent is part of the revision. The new one counts only if the old one still held after it was made.
		review.Choice.AITrainingConsented = true
		if review, err = p.client.ReviewGrantRequest(ctx, review.RequestID, api.GrantReview{GrantChoice: review.Choice}); err != nil {
			return api.GrantDecision{}, err
		}
		again, err := p.client.ReviewGrantRequest(ctx, review.RequestID, api.GrantReview{GrantChoice: p.review.Choice})
		if err != nil {
			return api.GrantDecision{}, err
		}
		if again.Revision == p.review.Revision {
			p.review = review
		}
	}
	return approve(ctx, p.client, p.review)
}

func (p *picker) pickSources(ctx context.Context) (picks []api.GrantPick, err error) {
	var options []ui.Choice
	var ticked []string
	for i, offer := range p.review.Offers {
		options = append(options, ui.Choice{Label: fmt.Sprintf("%s (%s, %s)", offer.DisplayName, offer.SourceName, offer.ConnectionID), Value: strconv.Itoa(i)})
		if len(p.review.Offers) == 1 || slices.ContainsFunc(offer.Streams, func(s api.OfferedStream) bool { return chosenStream(p.review.Choice, offer, s.Name) != nil }) {
			ticked = append(ticked, strconv.Itoa(i))
		}
	}
	if len(options) > 1 {
		if ticked, err = p.streams.PickSome(ctx, "Which connections may it read?", options, ticked); err != nil {
			return nil, err
		}
	}
	picks = []api.GrantPick{}
	for i, offer := range p.review.Offers {
		if slices.Contains(ticked, strconv.Itoa(i)) {
			streams, err := p.pickStreams(ctx, offer)
			if err != nil {
				return nil, err
			}
			picks = append(picks, api.GrantPick{Ask: offer.Ask, ConnectionID: offer.ConnectionID, Streams: streams})
		}
	}
	return picks, nil
}

// pickStreams keeps the fields and dates of those that were chosen before.
func (p *picker) pickStreams(ctx context.Context, offer api.GrantOffer) (streams []api.StreamRequest, err error) {
	var options []ui.Choice
	var ticked []string
	for _, stream := range offer.Streams {
		label := fmt.Sprintf("%s (%s): %s", stream.Name, ui.Count(stream.TotalRecords, "record"), stream.Label)
		options = append(options, ui.Choice{Label: label, Value: stream.Name})
		if stream.Required || len(offer.Streams) == 1 || chosenStream(p.review.Choice, offer, stream.Name) != nil {
			ticked = append(ticked, stream.Name)
		}
	}
	if len(options) > 1 {
		if ticked, err = p.streams.PickSome(ctx, "Which streams of "+offer.DisplayName+"?", options, ticked); err != nil {
			return nil, err
		}
	}
	for _, name := range ticked {
		streams = append(streams, *cmp.Or(chosenStream(p.review.Choice, offer, name), &api.StreamRequest{Name: name}))
	}
	return streams, nil
}

// eachStream lets change edit, in place, each stream of a choice that is still on offer.
func (p *picker) eachStream(choice api.GrantChoice, change func(title string, offered api.OfferedStream, chosen *api.StreamRequest) error) error {
	for _, offer := range p.review.Offers {
		at := slices.IndexFunc(choice.Picks, func(pick api.GrantPick) bool { return pick.Ask == offer.Ask && pick.ConnectionID == offer.ConnectionID })
		if at < 0 {
			continue
		}
		chosen := choice.Picks[at].Streams
		for _, offered := range offer.Streams {
			if i := slices.IndexFunc(chosen, func(s api.StreamRequest) bool { return s.Name == offered.Name }); i >= 0 {
				if err := change(offered.Name+" in "+offer.DisplayName, offered, &chosen[i]); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *picker) pickFields(ctx context.Context, title string, offered api.OfferedStream, chosen *api.StreamRequest) (err error) {
	if len(offered.Fields) <= len(offered.FixedFields) {
		p.streams.Err.Sayf("The fields of %s cannot be chosen.\n", title)
		return nil
	}
	var options []ui.Choice
	for _, name := range offered.Fields {
		option := ui.Choice{Label: name, Value: name}
		if slices.Contains(offered.FixedFields, name) {
			option.Label += " (always shown)"
		}
		options = append(options, option)
	}
	if chosen.Fields == nil {
		chosen.Fields = offered.Fields
	}
	chosen.Fields, err = p.streams.PickSome(ctx, "Which fields of "+title+"?", options, chosen.Fields)
	return err
}

func (p *picker) pickDates(ctx context.Context, choice api.GrantChoice) error {
	var since, until timeFlag
	if err := askInto(ctx, p.streams, "From when?", "A date such as 2026-03-01, or how long ago, such as 90d. Empty for no limit.", &since); err != nil {
		return err
	}
	if err := askInto(ctx, p.streams, "Before when?", "Empty for no limit.", &until); err != nil {
		return err
	}
	return p.eachStream(choice, func(title string, offered api.OfferedStream, chosen *api.StreamRequest) error {
		if offered.TimeField != "" {
			chosen.TimeRange = api.TimeRange{Since: wholeSeconds(since), Until: wholeSeconds(until)}
		} else {
			p.streams.Err.Sayf("%s\n", p.streams.Err.Warn("The records of "+title+" have no date, so all of them are shown."))
		}
		return nil
	})
}

func (p *picker) pickLasting(ctx context.Context, choice *api.GrantChoice) error {
	usual := "a day"
	if len(p.review.Asks) == 0 || p.review.Asks[0].AccessMode == api.AccessContinuous {
		usual = "until you revoke it"
		later, err := p.streams.Confirm(ctx, "May it read records that are collected later?", choice.AccessMode == api.AccessContinuous)
		choice.AccessMode = api.AccessSingleUse
		if err != nil {
			return err
		} else if later {
			choice.AccessMode = api.AccessContinuous
		}
	}
	var expires cmdutil.DurationFlag
	err := askInto(ctx, p.streams, "For how long?", "Such as 12h or 30d. Empty for "+usual+".", &expires)
	choice.ExpiresInSeconds = expires.Seconds()
	return err
}

// askInto sets a flag's value from an answer, unless that is empty.
func askInto[T any, P interface {
	*T
	Set(string) error
}](ctx context.Context, streams *ui.Streams, title, description string, value P) error {
	set := func(into P, answer string) error {
		if answer = strings.TrimSpace(answer); answer == "" {
			return nil
		}
		return into.Set(answer)
	}
	answer, err := streams.Ask(ctx, ui.Question{Title: title, Description: description, Validate: func(answer string) error { return set(new(T), answer) }})
	if err != nil {
		return err
	}
	return set(value, answer)
}
