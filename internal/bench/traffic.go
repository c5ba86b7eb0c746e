package bench

import (
	"bufio"
	"iter"
	"math/rand/v2"
	"strconv"
	"time"
)

// attempt returns a request that an employee might make, whether or not it is allowed.
func (c *company) attempt(random *rand.Rand, feature int, v verb) request {
	kind := feature % c.Types
	r := request{feature: feature, verb: v, mfa: random.IntN(3) > 0}
	r.employee, r.asset = int32(skewed(random, len(c.employees))), choose(random, c.holdings[kind])
	e, shared := c.employees[r.employee], c.assets[r.asset].sharedWith
	near := c.byAccount[[2]int{kind, e.account}]
	if v == amend && random.IntN(2) == 0 {
		near = c.byUnit[[2]int{kind, e.unit}]
	}
	switch roll := random.IntN(20); {
	case roll == 0 && len(shared) > 0:
		r.employee = choose(random, shared)
	case roll > 2 && len(near) > 0:
		r.asset = choose(random, near)
	}
	return r
}

// find returns an attempt that is wanted. It gives up where a small company has none.
func (c *company) find(random *rand.Rand, feature int, v verb, wanted func(request) bool) (request, bool) {
	for range 1000 {
		if r := c.attempt(random, feature, v); wanted(r) {
			return r, true
		}
	}
	return request{}, false
}

// next returns intended use or, one time in twenty, a request that is denied.
func (c *company) next(random *rand.Rand) request {
	mix := [...]verb{open, open, open, open, open, open, amend, amend, export, export}
	for {
		wanted := func(r request) bool { return c.allows(intended, r) }
		if random.IntN(20) == 0 {
			wanted = func(r request) bool { return !c.allows(loose, r) }
		}
		if r, ok := c.find(random, skewed(random, c.features()), mix[random.IntN(len(mix))], wanted); ok {
			return r
		}
	}
}

// traffic yields the request of each line of the log.
func (c *company) traffic() iter.Seq2[int, request] {
	return func(yield func(int, request) bool) {
		random := c.random(2)
		pool := c.distinctRequests(random)
		for line := range c.Lines {
			var r request
			switch {
			case line < len(pool):
				r = pool[line]
			case len(pool) > 0:
				r = pool[skewed(random, len(pool))]
			default:
				r = c.next(random)
			}
			if !yield(line, r) {
				return
			}
		}
	}
}

// distinctRequests returns Distinct requests, or fewer if the company is too small for them.
func (c *company) distinctRequests(random *rand.Rand) []request {
	var pool []request
	seen := map[request]bool{}
	for tries := 0; len(pool) < min(c.Distinct, c.Lines) && tries < 100*c.Distinct; tries++ {
		if r := c.next(random); !seen[r] {
			seen[r] = true
			pool = append(pool, r)
		}
	}
	return pool
}

// writeLog writes thirty days of decisions. Every context has a request id of its own.
func (c *company) writeLog(w *bufio.Writer) {
	const month = 30 * 24 * 60 * 60
	start, ids := time.Date(2026, time.March, 1, 0, 0, 0, 0, time.UTC), c.random(3)
	for line, r := range c.traffic() {
		b := append(w.AvailableBuffer(), `{"time":"`...)
		b = start.Add(time.Duration(int64(line)*month/int64(c.Lines))*time.Second).AppendFormat(b, time.RFC3339)
		b = strconv.AppendInt(append(b, `","principal":"Employee::\"e`...), int64(r.employee), 10)
		b = append(append(b, `\"","action":"Action::\"`...), verbNames[r.verb]...)
		b = strconv.AppendInt(b, int64(r.feature), 10)
		b = strconv.AppendInt(append(b, `\"","resource":"Asset`...), int64(c.assets[r.asset].kind), 10)
		b = strconv.AppendInt(append(b, `::\"a`...), int64(r.asset), 10)
		b = strconv.AppendBool(append(b, `\"","context":{"mfa":`...), r.mfa)
		b = strconv.AppendUint(append(b, `,"requestId":"`...), ids.Uint64(), 16)
		if c.allows(loose, r) {
			b = append(b, `"},"decision":"allow"}`...)
		} else {
			b = append(b, `"},"decision":"deny"}`...)
		}
		_, _ = w.Write(append(b, '\n')) // Flush reports the error
	}
}
