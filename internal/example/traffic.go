package main

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
)

var firstDay = time.Date(2026, time.September, 1, 0, 0, 0, 0, time.UTC)

type event struct {
	at time.Time
	cedar.Request
}

// A habit is something that people do about a pet at its own clinic.
type habit struct {
	// perDay is the usual number of times on a working day.
	perDay int
	// portal habits go on at weekends.
	portal  bool
	request func(c *clinic, p pet) cedar.Request
}

func habits(w *world, random *rand.Rand) []habit {
	return []habit{
		{22, false, func(c *clinic, p pet) cedar.Request { return request(favouring(random, c.vets), "readChart", p.uid) }},
		{16, false, func(c *clinic, p pet) cedar.Request { return request(favouring(random, c.nurses), "readChart", p.uid) }},
		{12, false, func(c *clinic, p pet) cedar.Request { return request(favouring(random, c.vets), "prescribe", p.uid) }},
		{12, false, func(c *clinic, p pet) cedar.Request {
			return request(favouring(random, c.reception), "bookVisit", p.uid)
		}},
		{4, false, func(c *clinic, p pet) cedar.Request {
			return refund(favouring(random, c.cashiers), oneOf(random, p.invoices), random.IntN(8) > 0)
		}},
		{8, true, func(_ *clinic, p pet) cedar.Request { return request(p.keeper, "readChart", p.uid) }},
		{14, true, func(_ *clinic, p pet) cedar.Request {
			return request(p.keeper, "readInvoice", oneOf(random, p.invoices))
		}},
		// Now and then reception opens a chart, or books for another clinic, and is refused.
		{1, false, func(c *clinic, p pet) cedar.Request { return request(oneOf(random, c.reception), "readChart", p.uid) }},
		{1, false, func(_ *clinic, p pet) cedar.Request {
			return request(oneOf(random, oneOf(random, w.clinics).reception), "bookVisit", p.uid)
		}},
	}
}

// month returns September's requests in order of time.
func month(w *world, random *rand.Rand) []event {
	var events []event
	for day := firstDay; day.Month() == firstDay.Month(); day = day.AddDate(0, 0, 1) {
		for _, h := range habits(w, random) {
			for range timesOn(day, h, random) {
				c := w.clinics[min(random.IntN(len(w.clinics)), random.IntN(2*len(w.clinics)))]
				at := day.Add(8*time.Hour + time.Duration(random.IntN(10*60*60))*time.Second)
				events = append(events, event{at, h.request(c, favouring(random, c.pets))})
			}
		}
	}
	// Late one evening a cashier refunds another clinic's invoice: the near miss.
	events = append(events, event{
		firstDay.AddDate(0, 0, 18).Add(23*time.Hour + 41*time.Minute),
		refund(w.clinics[2].cashiers[1], w.clinics[0].pets[17].invoices[0], true),
	})
	slices.SortStableFunc(events, func(a, b event) int { return a.at.Compare(b.at) })
	return events
}

func timesOn(day time.Time, h habit, random *rand.Rand) int {
	times := h.perDay/2 + random.IntN(h.perDay+1)
	switch {
	case !h.portal && day.Weekday() == time.Sunday:
		return 0
	case !h.portal && day.Weekday() == time.Saturday:
		return times / 2
	default:
		return times
	}
}

func request(principal types.EntityUID, action types.String, resource types.EntityUID) cedar.Request {
	return cedar.Request{Principal: principal, Action: types.NewEntityUID("Action", action), Resource: resource}
}

func refund(cashier, invoice types.EntityUID, secondFactor bool) cedar.Request {
	r := request(cashier, "refund", invoice)
	r.Context = types.NewRecord(types.RecordMap{"secondFactor": types.Boolean(secondFactor)})
	return r
}

// logLines decides each event and returns cinch's log format.
func logLines(events []event, policies *cedar.PolicySet, store types.EntityMap) ([]byte, error) {
	type record struct {
		Time      time.Time    `json:"time"`
		Principal string       `json:"principal"`
		Action    string       `json:"action"`
		Resource  string       `json:"resource"`
		Context   types.Record `json:"context"`
		Decision  string       `json:"decision"`
	}
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	for _, e := range events {
		decision, _ := cedar.Authorize(policies, store, e.Request)
		r := record{e.at, e.Principal.String(), e.Action.String(), e.Resource.String(), e.Context, decision.String()}
		if err := encoder.Encode(r); err != nil {
			return nil, err
		}
	}
	return out.Bytes(), nil
}
