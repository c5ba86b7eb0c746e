package format

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A Config is what the decoders of one run share. It does not change.
type Config struct {
	schema        *schema.Schema
	typesByName   map[string][]types.EntityType // by lower-case name, with and without the namespace
	actionsByName map[string][]types.EntityType
	since         int64
	filters       []Filter
	mapping       []mappedField
	verdicts      map[string]bool // the user's own words for allow and deny
	seed          maphash.Seed
	// located has a bit for each mapped field that some record had, and that of fNone once any was mapped.
	located atomic.Uint64
}

// NewConfig checks the settings log-filter and log-fields. s may be nil and since zero.
func NewConfig(s *schema.Schema, since time.Time, filters, fields []string) (*Config, error) {
	c := &Config{schema: s, seed: maphash.MakeSeed()}
	if !since.IsZero() {
		c.since = since.Unix()
	}
	var err error
	if c.filters, err = ParseFilters(filters); err != nil {
		return nil, err
	}
	for _, field := range fields {
		if err := c.addField(field); err != nil {
			return nil, err
		}
	}
	if s != nil {
		c.indexSchema()
	}
	return c, nil
}

func (c *Config) hash(id []byte) uint64 { return maphash.Bytes(c.seed, id) }

func (c *Config) indexSchema() {
	c.typesByName, c.actionsByName = map[string][]types.EntityType{}, map[string][]types.EntityType{}
	add := func(t types.EntityType) {
		name := strings.ToLower(string(t))
		for _, key := range []string{name, name[strings.LastIndex(name, ":")+1:]} {
			if !slices.Contains(c.typesByName[key], t) {
				c.typesByName[key] = append(c.typesByName[key], t)
			}
		}
	}
	for t := range c.schema.Entities {
		add(t)
	}
	for t := range c.schema.Enums {
		add(t)
	}
	for action := range c.schema.Actions {
		add(action.Type)
		c.actionsByName[string(action.ID)] = append(c.actionsByName[string(action.ID)], action.Type)
	}
}

// A Filter admits the records that have one of its values at its path.
type Filter struct {
	path   path
	Values []string
}

// ParseFilters reads FIELD=VALUE settings. Those that name one field become one Filter.
func ParseFilters(settings []string) ([]Filter, error) {
	var filters []Filter
	for _, setting := range settings {
		field, value, ok := strings.Cut(setting, "=")
		path := parsePath(field)
		if !ok || path == nil {
			return nil, &diag.Error{
				Problem: fmt.Sprintf("log-filter %q is not FIELD=VALUE", setting),
				Remedy:  "write a dotted path and a value, such as requestParameters.policyStoreId=PS123",
			}
		}
		at := slices.IndexFunc(filters, func(f Filter) bool { return slices.Equal(f.path, path) })
		if at < 0 {
			at, filters = len(filters), append(filters, Filter{path: path})
		}
		filters[at].Values = append(filters[at].Values, strings.TrimSpace(value))
	}
	return filters, nil
}

// NamesStore reports whether the filter chooses among policy stores.
func (f Filter) NamesStore() bool { return f.path[len(f.path)-1] == "policystoreid" }

// ChoosesStores reports whether the user has said which policy stores to read.
func (c *Config) ChoosesStores() bool {
	return slices.ContainsFunc(c.filters, func(f Filter) bool {
		return f.NamesStore() || slices.Equal(f.path, []string{"resources", "arn"})
	})
}

// admits applies the filters to a record and the wrappers around it, and counts a record that fails one.
func (d *Decoder) admits(record rawjson.Value) bool {
	for _, f := range d.filters {
		matches := func(v rawjson.Value) bool { return v.Text() != nil && slices.Contains(f.Values, string(v.Text())) }
		found := d.search(record, f.path, matches).Kind() != rawjson.Missing
		for i := len(d.outer) - 1; i >= 0 && !found; i-- {
			found = d.search(d.outer[i], f.path, matches).Kind() != rawjson.Missing
		}
		// A call may name its store by an alias, and CloudTrail drops the parameters of a large one.
		if !found && f.NamesStore() {
			store := d.storeInARN(record)
			if store == nil {
				store = record.Get("policystoreid").Text()
			}
			found = slices.Contains(f.Values, string(store))
		}
		if !found {
			d.sink.Skip(Filtered, 1)
			return false
		}
	}
	return true
}

// A path leads into a record. Its steps are folded.
type path []string

func parsePath(text string) (p path) {
	for step := range strings.SplitSeq(strings.TrimPrefix(strings.TrimSpace(text), "$."), ".") {
		if p = append(p, rawjson.Fold(step)); p[len(p)-1] == "" {
			return nil
		}
	}
	return p
}

// stepsIn counts the steps at the start of path that spell key, since a key may itself hold dots.
func stepsIn(key string, path []string) int {
	for i, step := range path {
		var ok bool
		if key, ok = strings.CutPrefix(key, step); !ok {
			return 0
		}
		if key == "" {
			return i + 1
		}
	}
	return 0
}

// search returns the first value at path that accept takes. It looks into each element of an array, and
// into JSON that a string holds.
func (d *Decoder) search(v rawjson.Value, path []string, accept func(rawjson.Value) bool) rawjson.Value {
	if len(path) > 0 {
		v = d.expand(v)
	} else if accept(v) {
		return v
	}
	var buffer [32]byte
	for child := range v.Children {
		rest := path
		if v.Kind() == rawjson.Object {
			steps := stepsIn(string(rawjson.AppendFolded(buffer[:0], child.Key())), path)
			if rest = path[steps:]; steps == 0 {
				continue
			}
		}
		if found := d.search(child, rest, accept); found.Kind() != rawjson.Missing {
			return found
		}
	}
	return rawjson.Value{}
}
