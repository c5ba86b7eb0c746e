package candidate

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/ast"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"
)

// longestList is the most values that a proposed list names.
const longestList = 5

// The oddity of conditions whose constants come from the log, in bits.
const (
	perList   = 1.0
	perPrefix = 3.0
	perRange  = 2.0
)

// A usedValue is a value with the number of logged requests that have it.
type usedValue struct {
	value    types.Value
	requests int64
	// number is set where bounds are sought.
	number int64
}

// Fitted returns the lists and bounds that hold on logged requests, or on all but slack of them. For each
// variable, uses counts the requests by the member of its domain.
func (g *Grammar) Fitted(uses [3][]int64, slack int64) (entries []Entry) {
	compiled := func(candidates []*Candidate) []Entry { return g.generator.compile(g.shape, candidates) }
	for root, v := range g.variables {
		for _, t := range v.terms {
			constants := g.generator.Constants(t)
			if len(constants) < 3 && !g.generator.boundable(t) {
				continue
			}
			used := t.used(uses[root])
			if len(used) == 0 {
				continue
			}
			if _, isNumber := number(used[0].value); !isNumber || len(constants) > 0 { // bounds have their own order
				slices.SortStableFunc(used, func(a, b usedValue) int { return cmp.Compare(b.requests, a.requests) })
			}
			entries = append(entries, compiled(lists(t, constants, used, slack))...)
			if g.generator.boundable(t) {
				entries = append(entries, g.generator.numberBounds(g.shape, t, used, slack)...)
				entries = append(entries, compiled(append(prefixes(t, used[0].value), ranges(t, used[0].value)...))...)
			}
		}
	}
	return entries
}

func (g *Generator) boundable(t *Term) bool {
	switch t.Type.(type) {
	case resolved.LongType, resolved.ExtensionType:
		return !t.Drifts() && !g.personal(t)
	case resolved.StringType:
		return len(t.values) > 2 && !g.personal(t)
	default:
		return false
	}
}

// used returns a term's values in some requests.
func (t *Term) used(uses []int64) []usedValue {
	byCode := make([]int64, len(t.Column.Cells))
	for member, requests := range uses {
		byCode[t.Column.Code(int32(member))] += requests
	}
	// Only an entity can fill several cells: one for each way in which records show it.
	places, used := map[types.EntityUID]int{}, make([]usedValue, 0, len(byCode))
	for code, cell := range t.Column.Cells {
		if byCode[code] == 0 || !scalar(cell.Value) || cell.Unknown {
			continue
		}
		if uid, isEntity := cell.Value.(types.EntityUID); isEntity {
			if at, known := places[uid]; known {
				used[at].requests += byCode[code]
				continue
			}
			places[uid] = len(used)
		}
		used = append(used, usedValue{value: cell.Value, requests: byCode[code]})
	}
	return used
}

// trim drops values from the end while they amount to no more than slack requests.
func trim(used []usedValue, slack int64) []usedValue {
	for len(used) > 1 && used[len(used)-1].requests <= slack {
		used, slack = used[:len(used)-1], slack-used[len(used)-1].requests
	}
	return used
}

func lists(t *Term, constants []types.Value, used []usedValue, slack int64) (candidates []*Candidate) {
	for size := max(2, len(trim(used, slack))); size <= min(len(used), longestList, len(t.values)-1); size++ {
		var values []types.Value
		oddity := perList
		for i, u := range used[:size] {
			if !slices.Contains(constants, u.value) {
				return candidates
			}
			values, oddity = append(values, u.value), oddity+choice(len(t.values)-i)-choice(i+1)
		}
		var members []ast.Node
		for _, v := range sortValues(values) {
			members = append(members, ast.Value(v))
		}
		c := newCandidate(Constant, ast.Set(members...).Contains(t.node), oddity+choice(size), t)
		if size == len(t.values)-1 && size > 2 {
			c.unit = t // It is != in other words.
		}
		candidates = append(candidates, c)
	}
	return candidates
}

// prefixes cuts the commonest value at each separator.
func prefixes(t *Term, commonest types.Value) (candidates []*Candidate) {
	text, _ := commonest.(types.String)
	for i := 1; i < len(text)-1; i++ {
		prefix := string(text[:i+1])
		if !strings.ContainsRune("/:-_.", rune(text[i])) || !plain(prefix) || strings.ContainsAny(prefix, "0123456789") {
			continue
		}
		siblings, sharing := map[string]bool{}, 0
		for v := range t.values {
			other, _ := v.(types.String)
			if strings.HasPrefix(string(other), prefix) {
				sharing++
			}
			siblings[string(other[:min(len(other), i)])] = true
		}
		if sharing > 1 && sharing < len(t.values) {
			pattern := types.NewPattern(types.String(prefix), types.Wildcard{})
			candidates = append(candidates, newCandidate(Bound, t.node.Like(pattern), perPrefix+choice(min(len(siblings), mostValues)), t))
		}
	}
	return candidates
}

// ranges returns the networks of the usual sizes around the commonest address.
func ranges(t *Term, commonest types.Value) (candidates []*Candidate) {
	address, ok := commonest.(types.IPAddr)
	if !ok {
		return nil
	}
	lengths := []int{8, 12, 16, 24}
	if address.IsIPv6() {
		lengths = []int{8, 32, 48}
	}
	for i, length := range lengths {
		network := netip.PrefixFrom(address.Addr(), length).Masked()
		// Nobody owns a public /8, and the only /12 that people name is the private one.
		if length < 16 && !network.Addr().IsPrivate() || length == 12 && network.Addr().As4()[0] != 172 {
			continue
		}
		candidates = append(candidates, newCandidate(Bound, t.node.IsInRange(call("ip", network.String())), perRange+float64(i)/2, t))
	}
	return candidates
}

func call(function types.Path, argument string) ast.Node {
	return ast.ExtensionCall(function, ast.String(argument))
}
