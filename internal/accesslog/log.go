// Package accesslog reduces decision logs, in whatever format they come, to distinct requests.
package accesslog

import (
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/store"
)

// None stands in a Request for a context that the record lacks, which is unknown and not empty, and
// for the entities of a record that carries none.
const None = -1

// A Request is one distinct request with its decision. It refers to the tables of its Log.
type Request struct {
	Principal, Action, Resource int32 // into Log.UIDs
	Context                     int32 // into Log.Contexts, or None
	Entities                    int32 // into Log.Entities, or None
	Allowed                     bool
	Count                       int64
	First, Last                 int64 // Unix seconds; 0 where no record had a time
}

// A Log holds distinct requests. Every table is sorted by content, so the order of lines leaves no trace.
type Log struct {
	UIDs     []types.EntityUID
	Contexts []types.Record
	// Entities holds what records carried with them. It overlays the store for those requests.
	Entities []types.EntityMap
	// Requests is sorted by action, principal, resource, context, entities and decision.
	Requests []Request
	Summary  Summary
	// Dropped lists, sorted, the paths of context fields that Contexts lack although records had them.
	// No rule of Options.Rules reads them, and no condition may: their absence means nothing.
	Dropped [][]string

	// completed is the log with its partial entities merged into a store. It is nil where there are none.
	completed func(*store.Store) *Log
}

// A Summary says what was read.
type Summary struct {
	Allowed, Denied int64
	// Skipped counts the records left out, by reason.
	Skipped map[string]int64
	// From and To are zero where no record has a time.
	From, To time.Time
	// Days lists the days, in UTC and in order, that have a record.
	Days []Day
	// Formats counts the decisions read, by the name of their format.
	Formats map[string]int64
	Files   int
	// ApplicationPassesEntities says that some decisions come from a service which is handed its entities
	// with each call and does not log them, so the store may hold data that the service never sees.
	ApplicationPassesEntities bool
	// Repeated counts the decisions that were reached again and counted once.
	Repeated int64
	// Notes says in plain words what weakens the log.
	Notes []string
}

// A Day counts one day's decisions.
type Day struct {
	Date            time.Time
	Allowed, Denied int64
}

// LongestGap returns the longest run of days without a record between two days that have one.
func (s Summary) LongestGap() (from time.Time, days int) {
	const day = 24 * time.Hour
	for i := 1; i < len(s.Days); i++ {
		if gap := int(s.Days[i].Date.Sub(s.Days[i-1].Date)/day) - 1; gap > days {
			from, days = s.Days[i-1].Date.Add(day), gap
		}
	}
	return from, days
}
