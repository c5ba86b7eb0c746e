package accesslog

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/contexts"
	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
)

// Log returns what has been read. No decision at all is an error.
func (r *Reader) Log() (*Log, error) {
	if err := r.check(); err != nil {
		return nil, err
	}
	l := r.requests()
	var gaps contexts.Gaps
	settled := r.contexts.Settle()
	for i := range l.Requests {
		if q := &l.Requests[i]; q.Context != None {
			q.Context = settled[q.Context]
		}
	}
	l.setContexts(func(action types.EntityUID, n int32) (types.Record, bool) {
		record, g := r.contexts.Record(n, r.options.Schema.Context(action))
		gaps.Read, gaps.Unread = append(gaps.Read, g.Read...), append(gaps.Unread, g.Unread...)
		return record, len(g.Read) == 0
	})
	l.Dropped = sortedPaths(append(r.contexts.Dropped(), gaps.Unread...))
	for _, path := range sortedPaths(gaps.Read) {
		l.Summary.Notes = append(l.Summary.Notes, fmt.Sprintf(
			"A rule reads context.%s, which a digest left out or which is not a Cedar value in some records; their contexts count as unknown.",
			strings.Join(path, ".")))
	}
	carried := r.carried
	if !carried.anyPartial {
		l.setEntities(carried.overlays(nil))
		l.mergeRequests()
		return l, nil
	}
	completed := func(known *store.Store) *Log {
		c := l.clone()
		c.setEntities(carried.overlays(known))
		c.mergeRequests()
		return c
	}
	alone := completed(nil)
	alone.completed = completed
	return alone, nil
}

func sortedPaths(paths [][]string) [][]string {
	slices.SortFunc(paths, slices.Compare)
	return slices.CompactFunc(paths, slices.Equal)
}

// sortedUIDs returns the entities of the counted requests in order, and for each entity's number its place there.
func (r *Reader) sortedUIDs() (uids []types.EntityUID, rank []int32) {
	used := make([]bool, len(r.uids))
	for i := range r.total.Len() {
		key := r.total.Key(i)
		used[key.Principal], used[key.Action], used[key.Resource] = true, true, true
	}
	var numbers []int32
	for n := range used {
		if used[n] {
			numbers = append(numbers, int32(n))
		}
	}
	slices.SortFunc(numbers, func(a, b int32) int { return schema.CompareUIDs(r.uids[a], r.uids[b]) })
	uids, rank = make([]types.EntityUID, len(numbers)), make([]int32, len(r.uids))
	for i, n := range numbers {
		uids[i], rank[n] = r.uids[n], int32(i)
	}
	return uids, rank
}

// requests returns a log whose contexts and entities still have the reader's numbers.
func (r *Reader) requests() *Log {
	uids, rank := r.sortedUIDs()
	places := r.total.Order(rank)
	l := &Log{UIDs: uids, Requests: make([]Request, len(places))}
	// Reading the table in its own order and scattering the writes is faster than the other way round.
	destinations := make([]int32, len(places))
	for i, p := range places {
		destinations[p.Index] = int32(i)
	}
	c := calendar{days: map[int32]*Day{}}
	var spans []format.Span
	for i, destination := range destinations {
		key := r.total.Key(int32(i))
		q := Request{
			Principal: rank[key.Principal], Action: rank[key.Action], Resource: rank[key.Resource],
			Context: key.Context, Entities: key.Entities, Allowed: key.Allowed,
		}
		spans = r.total.Spans(spans[:0], int32(i))
		for _, s := range spans {
			q.add(s.Count, s.First, s.Last)
			c.add(s, key.Allowed)
		}
		l.Requests[destination] = q
	}
	l.Summary = r.summary(&c)
	return l
}

func (q *Request) add(count, first, last int64) {
	q.Count, q.First, q.Last = q.Count+count, earliest(q.First, first), max(q.Last, last)
}

func (l *Log) clone() *Log {
	c := *l
	c.Requests, c.completed = slices.Clone(l.Requests), nil
	return &c
}

// mergeRequests takes requests that are sorted by action, principal and resource, finishes the order and joins equals.
func (l *Log) mergeRequests() {
	rest := func(a, b Request) int {
		return cmp.Or(cmp.Compare(a.Context, b.Context), cmp.Compare(a.Entities, b.Entities), compareDecisions(a.Allowed, b.Allowed))
	}
	requests, kept := l.Requests, 0
	var end int
	for start := 0; start < len(requests); start = end {
		first := requests[start]
		for end = start + 1; end < len(requests); end++ {
			if q := &requests[end]; q.Resource != first.Resource || q.Principal != first.Principal || q.Action != first.Action {
				break
			}
		}
		if end-start > 1 {
			slices.SortFunc(requests[start:end], rest)
		}
		for i := start; i < end; i++ {
			if q := requests[i]; i > start && rest(requests[kept-1], q) == 0 {
				requests[kept-1].add(q.Count, q.First, q.Last)
			} else {
				requests[kept] = q
				kept++
			}
		}
	}
	l.Requests = slices.Clip(requests[:kept])
}

// compareDecisions puts a denial before an allow.
func compareDecisions(a, b bool) int {
	switch {
	case a == b:
		return 0
	case b:
		return -1
	}
	return 1
}

// A catalogue numbers values by a text that stands for their content, and then sorts them by it.
type catalogue[T any] struct {
	numbers map[string]int32
	values  []T
}

func (c *catalogue[T]) number(content string, value func() T) int32 {
	n, ok := c.numbers[content]
	if !ok {
		if c.numbers == nil {
			c.numbers = map[string]int32{}
		}
		n, c.values = int32(len(c.values)), append(c.values, value())
		c.numbers[content] = n
	}
	return n
}

// sorted returns the values in order, and for each number its place there.
func (c *catalogue[T]) sorted() (values []T, rank []int32) {
	rank = make([]int32, len(c.values))
	for i, content := range slices.Sorted(maps.Keys(c.numbers)) {
		n := c.numbers[content]
		values, rank[n] = append(values, c.values[n]), int32(i)
	}
	return values, rank
}
