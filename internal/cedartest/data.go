package cedartest

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
)

var (
	words   = []types.String{"eu-north", "eu-south", "us-east", `lab "7"`}
	tagKeys = []types.String{"zone", "eu-north", "us-east"}
)

// uid names the entity of a type with a number. Past the type's count, that is a dangling reference.
func (t entityType) uid(i int) types.EntityUID {
	name := string(t.name[strings.LastIndex(string(t.name), ":")+1:])
	return types.NewEntityUID(t.name, types.String(fmt.Sprintf("%s%d", strings.ToLower(name), i)))
}

func (t entityType) anyUID(d dice) types.EntityUID {
	if d.oneIn(15) {
		return t.uid(t.count + 100)
	}
	return t.uid(d.IntN(t.count))
}

func (m model) ofTypes(names ...types.EntityType) []types.EntityUID {
	var uids []types.EntityUID
	for _, e := range m.entities {
		if slices.Contains(names, e.UID.Type) {
			uids = append(uids, e.UID)
		}
	}
	return uids
}

func (m model) newEntity(d dice, t entityType, i int) types.Entity {
	var parents []types.EntityUID
	for range d.IntN(3) {
		parent := m.typeNamed(pick(d, t.parents...))
		if parent.name != t.name {
			parents = append(parents, parent.anyUID(d))
		} else if i > 0 {
			parents = append(parents, t.uid(d.IntN(i))) // an earlier one, so there is no cycle
		}
	}
	tags := types.RecordMap{}
	if t.tags != nil {
		for _, key := range some(d, tagKeys, d.IntN(len(tagKeys)+1)) {
			tags[key] = m.newValue(d, *t.tags)
		}
	}
	return types.Entity{
		UID:        t.uid(i),
		Parents:    types.NewEntityUIDSet(parents...),
		Attributes: m.newRecord(d, t.attributes),
		Tags:       types.NewRecord(tags),
	}
}

func (m model) newRecord(d dice, fields []attribute) types.Record {
	values := types.RecordMap{}
	for _, f := range fields {
		if !f.optional || !d.oneIn(3) {
			values[types.String(f.name)] = m.newValue(d, f.valueType)
		}
	}
	return types.NewRecord(values)
}

// newValue draws from few values, so that they often meet.
func (m model) newValue(d dice, t valueType) types.Value {
	if t.set {
		elements := make([]types.Value, d.IntN(4))
		for i := range elements {
			elements[i] = m.newValue(d, t.element())
		}
		return types.NewSet(elements...)
	}
	switch t.kind {
	case kindBool:
		return types.Boolean(d.oneIn(2))
	case kindLong:
		return types.Long(d.IntN(5))
	case kindString:
		return pick(d, words...)
	case kindDecimal:
		return must(types.ParseDecimal(pick(d, "-0.5", "1.25", "10.0")))
	case kindAddress:
		return must(types.ParseIPAddr(pick(d, "10.0.0.1", "10.9.0.7", "192.168.1.4", "127.0.0.1")))
	case kindDatetime:
		return types.NewDatetime(time.Date(2025, time.Month(d.between(1, 4)), 1, 0, 0, 0, 0, time.UTC))
	case kindDuration:
		return types.NewDuration(time.Duration(d.between(1, 3)) * time.Hour)
	case kindEntity:
		return m.typeNamed(t.entity).anyUID(d)
	default:
		return m.newRecord(d, t.fields)
	}
}

func (m model) newContexts(d dice, a action) []types.Record {
	var contexts []types.Record
	for range 4 {
		context := m.newRecord(d, a.context)
		if !slices.ContainsFunc(contexts, func(c types.Record) bool { return c.Equal(context) }) {
			contexts = append(contexts, context)
		}
	}
	return contexts
}

type logLine struct {
	Time      time.Time    `json:"time"`
	Principal string       `json:"principal"`
	Action    string       `json:"action"`
	Resource  string       `json:"resource"`
	Context   types.Record `json:"context"`
	Decision  string       `json:"decision"`
}

// drawLog logs intended use and some denials. It reports false if nothing at all is intended.
func (w *World) drawLog(d dice, lines int) bool {
	var intended, others []cedar.Request
	for r := range w.Requests() {
		if w.Allows(w.Intended, r) {
			intended = append(intended, r)
		} else {
			others = append(others, r)
		}
	}
	if len(intended) == 0 {
		return false
	}
	lines = cmp.Or(lines, d.between(100, 400))
	for len(w.Logged) < lines {
		if len(w.Logged) == 0 || len(others) == 0 || !d.oneIn(8) {
			w.Logged = append(w.Logged, Decision{pick(d, intended...), true})
		} else if r := pick(d, others...); !w.Allows(w.PolicySet, r) {
			w.Logged = append(w.Logged, Decision{r, false})
		}
	}
	var log bytes.Buffer
	start, step := time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC), 30*24*time.Hour/time.Duration(lines)
	for i, r := range w.Logged {
		line := logLine{
			start.Add(time.Duration(i) * step).Truncate(time.Second),
			r.Principal.String(), r.Action.String(), r.Resource.String(), r.Context, "deny",
		}
		if r.Allowed {
			line.Decision = "allow"
		}
		log.Write(append(must(json.Marshal(line)), '\n'))
	}
	w.Log = log.Bytes()
	return true
}
