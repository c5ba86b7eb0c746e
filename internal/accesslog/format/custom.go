package format

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// A mappedField is one entry of log-fields: where a field is, or the value that it always has.
type mappedField struct {
	field    field
	path     path
	constant rawjson.Value
}

// noteLocated records that log-fields applied to a record, and which of its paths the record had.
func (c *Config) noteLocated(logged *[fieldCount]bool) {
	bits := uint64(1 << fNone)
	for _, m := range c.mapping {
		if logged[m.field] || m.constant.Present() {
			bits |= 1 << m.field
		}
	}
	if c.located.Load()&bits != bits {
		c.located.Or(bits)
	}
}

// Unlocated returns the names in log-fields whose path none of the records in that shape had.
func (c *Config) Unlocated() (names []string) {
	located := c.located.Load()
	for _, name := range slices.Sorted(maps.Keys(mappable)) {
		slot := mappable[name]
		if located != 0 && located&(1<<slot) == 0 && slices.ContainsFunc(c.mapping, func(m mappedField) bool { return m.field == slot }) {
			names = append(names, name)
		}
	}
	return names
}

var mappable = map[string]field{
	"principal": fPrincipal, "principal-type": fPrincipalType,
	"action": fAction, "action-type": fActionType,
	"resource": fResource, "resource-type": fResourceType,
	"context": fContext, "entities": fEntities, "decision": fDecision,
	"time": fTime, "count": fCount, "event-id": fEventID,
}

func (c *Config) addField(setting string) error {
	name, value, _ := strings.Cut(setting, "=")
	name, value = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)
	if (name == "allow" || name == "deny") && value != "" {
		if c.verdicts == nil {
			c.verdicts = map[string]bool{}
		}
		c.verdicts[strings.ToLower(value)] = name == "allow"
		return nil
	}
	slot, known := mappable[name]
	typeSlot, isParty := mappable[name+"-type"]
	switch at := strings.LastIndex(value, "::"); {
	case !known:
	case isParty && strings.HasSuffix(value, `"`) && strings.Contains(value, `::"`):
		return c.addConstant(slot, value)
	case len(value) > 2 && value[0] == '"' && strings.HasSuffix(value, `"`):
		return c.addConstant(slot, value[1:len(value)-1])
	case isParty && at > 0:
		if err := c.addConstant(typeSlot, value[:at]); err != nil {
			return err
		}
		value = value[at+2:]
	}
	path := parsePath(value)
	if !known || path == nil {
		return &diag.Error{
			Problem: fmt.Sprintf("log-fields %q is not NAME=PATH", setting),
			Remedy:  "NAME is allow, deny, " + strings.Join(slices.Sorted(maps.Keys(mappable)), ", "),
		}
	}
	c.mapping = append(c.mapping, mappedField{field: slot, path: path})
	return nil
}

func (c *Config) addConstant(slot field, text string) error {
	constant, err := new(rawjson.Document).ParseAll(rawjson.AppendString(nil, text))
	c.mapping = append(c.mapping, mappedField{field: slot, constant: constant})
	return err
}

// mapped puts the fields that log-fields names into f, if the record is of that shape: it has all but one of
// principal, action, resource and decision, and of those that log-fields locates at least one.
func (d *Decoder) mapped(v rawjson.Value, f *fields) bool {
	g := *f
	var logged [fieldCount]bool
	located, essentials := false, 4
	for _, m := range d.mapping {
		if m.constant.Present() {
			g[m.field] = m.constant
			continue
		}
		g[m.field] = d.search(v, m.path, rawjson.Value.Present)
		logged[m.field] = g[m.field].Present()
		located = located || logged[m.field]
	}
	if !logged[fEventID] {
		g[fEventID] = rawjson.Value{}
	}
	g[fPrincipal], g[fDecision] = g[fPrincipal].Or(g[fSubject]), g[fDecision].Or(g[fResult])
	for _, slot := range []field{fPrincipal, fAction, fResource, fDecision} {
		if !g[slot].Present() {
			essentials--
		}
	}
	_, decided := d.verdict(g[fDecision])
	if essentials < 3 && (!decided || !logged[fDecision] || essentials < 2) || !located && essentials < 4 {
		return false
	}
	*f = g
	d.noteLocated(&logged)
	return true
}

func (d *Decoder) custom(v rawjson.Value, f *fields, e envelope) *diag.Error {
	if current, err := d.begin(Custom, v, f, e); !current {
		return err
	}
	d.identify(f[fEventID].Text())
	return d.emit(f, f[fDecision])
}
