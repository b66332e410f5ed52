package consent

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"pdpp/internal/base/ids"
	"pdpp/internal/core/grants"
	"pdpp/internal/store/caller"
	"pdpp/pkg/api"
)

const (
	// singleUseLifetime applies if the app asks for that mode, unless the owner chooses another.
	singleUseLifetime = 24 * time.Hour
	// A package is called broad from this many grants on, and past the second very broad.
	broadPackage, largestUsualPackage = 6, 8
)

// plan is what a choice would give. It is behind both the review and the approval.
type plan struct {
	offers []offer
	choice api.GrantChoice
	drafts []grants.Draft
	// picked are the connections in the drafts, as they were when planned.
	picked []api.GrantConnection
	// problem is why the choice cannot be approved. Then there are no drafts.
	problem  *api.Error
	revision string
}

func (s *Service) plan(c caller.Caller, r *request, choice api.GrantChoice) (p plan, err error) {
	if p.offers, err = s.offers(c, r); err != nil {
		return p, err
	}
	if choice.Picks == nil {
		choice.Picks = usualPicks(p.offers)
	}
	asked := api.AccessContinuous
	if len(r.asks) > 0 {
		asked = r.asks[0].AccessMode
	}
	choice.AccessMode = cmp.Or(choice.AccessMode, asked)
	if asked == api.AccessSingleUse {
		choice.ExpiresInSeconds = cmp.Or(choice.ExpiresInSeconds, int64(singleUseLifetime/time.Second))
	}
	p.choice = choice
	if err := s.draft(c, r, &p); err != nil {
		refusal, coded := errors.AsType[*api.Error](err)
		if !coded || refusal.Status >= http.StatusInternalServerError {
			return p, err
		}
		p.problem, p.drafts, p.picked = refusal, nil, nil
		for _, o := range p.offers {
			p.picked = append(p.picked, o.connection())
		}
	}
	// The handle stands for who asks and for all that they asked and claimed, none of
	// which can change. Being secret, it also keeps the hash from confirming a record's key.
	reviewed, _ := json.Marshal(struct { // its times came from JSON
		Handle      string
		Drafts      []grants.Draft
		Connections []api.GrantConnection
		AITraining  bool
	}{r.handle, p.drafts, p.picked, choice.AITrainingConsented})
	p.revision = ids.Hash(string(reviewed))[:32]
	return p, nil
}

func (s *Service) draft(c caller.Caller, r *request, p *plan) error {
	if err := p.checkChoice(r); err != nil {
		return err
	}
	// The picks are taken in the order of the offers, so that their own order means nothing.
	var indexes []int
	for _, o := range p.offers {
		i := slices.IndexFunc(p.choice.Picks, o.pickedBy)
		if i < 0 {
			continue
		}
		d, err := s.draftOne(c, r, p.choice, o, p.choice.Picks[i])
		if err != nil {
			return err
		}
		p.picked = append(p.picked, o.connection())
		if last := len(p.drafts) - 1; o.ask.Source == nil || last < 0 || indexes[last] != o.index || !p.drafts[last].Absorb(d) {
			p.drafts, indexes = append(p.drafts, d), append(indexes, o.index)
		}
	}
	if len(p.drafts) > 1 && p.drafts[0].PurposeCode == api.PurposeAITraining {
		return api.Invalid("picks", "Training an AI model is granted in one grant, so give each connection the same fields and dates.")
	}
	return nil
}

func (o offer) pickedBy(pick api.GrantPick) bool {
	return pick.Ask == o.index && pick.ConnectionID == o.conn.ID
}

func (p *plan) checkChoice(r *request) error {
	picks := p.choice.Picks
	taken, given := map[string]bool{}, map[int][]string{}
	for i, pick := range picks {
		at := slices.IndexFunc(p.offers, func(o offer) bool { return o.pickedBy(pick) })
		switch {
		case at < 0:
			return api.Errorf(api.CodeInvalidState, "The connection %s has been deleted, or is not one that this request takes in.", ids.Mention(pick.ConnectionID))
		case len(pick.Streams) == 0:
			return api.Invalid("streams", "Choose at least one stream of %s.", p.offers[at].conn.DisplayName)
		case slices.ContainsFunc(picks[:i], p.offers[at].pickedBy):
			return api.Invalid("picks", "%s is chosen twice.", p.offers[at].conn.DisplayName)
		}
		for _, stream := range pick.Streams {
			key := pick.ConnectionID + "/" + stream.Name
			if taken[key] {
				return api.Invalid("streams", "The stream %.40q of %s is chosen twice.", stream.Name, p.offers[at].conn.DisplayName)
			}
			taken[key], given[pick.Ask] = true, append(given[pick.Ask], stream.Name)
		}
	}
	for i, asked := range r.asks {
		for _, stream := range asked.streams {
			if given[i] != nil && !stream.optional && !slices.Contains(given[i], stream.terms.Name) {
				return api.Invalid("streams", "The app requires the stream %s if it gets anything of %s.", stream.terms.Name, sourceName(asked.source))
			}
		}
		if asked.AccessMode == api.AccessSingleUse && p.choice.AccessMode != api.AccessSingleUse {
			return api.Invalid("access_mode", "The app asks only for the records that exist now.")
		}
	}
	switch {
	case len(p.offers) == 0:
		return api.Errorf(api.CodeInvalidState, "You have no connection that this request takes in.")
	case len(picks) == 0:
		return api.Invalid("picks", "Choose at least one connection.")
	case len(picks) > grants.MaxConnections:
		return api.Invalid("picks", "Choose %d connections at most.", grants.MaxConnections)
	}
	return nil
}

func (s *Service) draftOne(c caller.Caller, r *request, choice api.GrantChoice, o offer, pick api.GrantPick) (grants.Draft, error) {
	req := api.NewGrant{
		ClientName: r.name(), ConnectionIDs: []string{o.conn.ID}, AccessMode: choice.AccessMode, ExpiresInSeconds: choice.ExpiresInSeconds,
		PurposeCode: o.ask.PurposeCode, PurposeDescription: o.ask.PurposeDescription,
	}
	for _, chosen := range pick.Streams {
		stream, err := o.narrowed(chosen)
		if err != nil {
			return grants.Draft{}, err
		}
		req.Streams = append(req.Streams, stream)
	}
	order := o.ask.source.StreamNames()
	slices.SortFunc(req.Streams, func(a, b api.StreamRequest) int { return slices.Index(order, a.Name) - slices.Index(order, b.Name) })

	d, err := s.grants.Plan(c, req, o.ask.source)
	d.ClientID, d.ClientUnverified = r.client.ClientID, true
	d.SelectionPreset, d.Retention = o.ask.SelectionPreset, o.ask.Retention
	d.Evidence.RequestID, d.Evidence.Claims = r.id, o.ask.Claims.Commitments
	return d, err
}

func (p *plan) warnings() []string {
	switch n := len(p.drafts); {
	case n > largestUsualPackage:
		return []string{fmt.Sprintf("One token would open %d sources, and %d is the most that is advised. Leave some out.", n, largestUsualPackage)}
	case n >= broadPackage:
		return []string{fmt.Sprintf("One token would open %d sources. Check that the app needs them all.", n)}
	}
	return nil
}
