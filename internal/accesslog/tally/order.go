package tally

// A Place is a request's index in its Table, with the ranks of its parts.
type Place struct{ Action, Principal, Resource, Index int32 }

// Order sorts the requests by action, principal and resource, given the rank of each entity's number.
// Requests that agree in all three stay in the order in which they came.
func (t *Table) Order(rank []int32) []Place {
	places, spare := make([]Place, t.length), make([]Place, t.length)
	var starts [3][]int32
	for i := range starts {
		starts[i] = make([]int32, len(rank))
	}
	for i := range t.length {
		e := t.entry(i)
		p := Place{rank[e.Action], rank[e.Principal], rank[e.Resource], i}
		spare[i] = p
		starts[0][p.Resource]++
		starts[1][p.Principal]++
		starts[2][p.Action]++
	}
	// Three stable counting sorts, the least significant part first.
	for part, next := range starts {
		var total int32
		for i, count := range next {
			next[i], total = total, total+count
		}
		for _, p := range spare {
			bucket := [...]int32{p.Resource, p.Principal, p.Action}[part]
			places[next[bucket]] = p
			next[bucket]++
		}
		places, spare = spare, places
	}
	return spare
}
