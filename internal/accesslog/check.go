package accesslog

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// halves pairs Cedarling's two records of each request. It maps a request to the file of its summary
// while the full record is missing, and to nil afterwards.
type halves map[uint64]*string

func (h halves) add(request uint64, full bool, f *file) {
	if _, known := h[request]; full {
		h[request] = nil
	} else if !known {
		name := f.name
		h[request] = &name
	}
}

func (h halves) check() error {
	var files []string
	for _, name := range h {
		if name != nil {
			files = append(files, *name)
		}
	}
	if len(files) == 0 {
		return nil
	}
	return &diag.Error{
		Position: diag.Position{File: slices.Min(files)},
		Problem:  fmt.Sprintf("Cedarling logged %d of the decisions without the principal's id", len(files)),
		Remedy:   "set CEDARLING_LOG_LEVEL=DEBUG and keep the System records; to go on without the decisions that lack one, use log-filter log_kind=System",
	}
}

// check stops at what only the whole of the logs shows.
func (r *Reader) check() error {
	if err := r.halves.check(); err != nil {
		return err
	}
	stores := map[string]bool{}
	for _, d := range r.days {
		maps.Copy(stores, d.stores)
	}
	if names := slices.Sorted(maps.Keys(stores)); len(names) > 1 && !r.config.ChoosesStores() {
		const listed = 20
		return &diag.Error{
			Problem: fmt.Sprintf("the logs mix %d policy stores: %.1000s", len(names), strings.Join(names[:min(len(names), listed)], ", ")),
			Remedy:  "choose one with log-filter requestParameters.policyStoreId=ID",
		}
	}
	if r.total.Len() == 0 {
		return r.noDecisions()
	}
	// Records without a time escape since and min-history, which a slip in a path must not switch off.
	if slices.Contains(r.config.Unlocated(), "time") {
		return &diag.Error{Problem: "no record has the field that log-fields names as its time", Remedy: "correct the path, or leave time out"}
	}
	return nil
}

func (r *Reader) noDecisions() error {
	err := &diag.Error{Problem: "the logs hold no decisions"}
	if r.files == 1 {
		err.File, err.Problem = r.lastFile, "the log holds no decisions"
	}
	switch {
	case r.skipped[format.TooOld] > 0:
		err.Problem += " from " + r.options.Since.Format(time.DateOnly) + " on, only older ones"
		err.Remedy = "check that logs still arrive, or set since to an earlier date"
	case r.skipped[format.Filtered] > 0:
		err.Problem += " that meet log-filter"
		err.Remedy = "check the filter's field and value"
	case r.skipped[format.FailedCall] > 0:
		err.Problem += ", only failed calls"
		err.Remedy = "check the application's calls to its authorizer"
	case r.skipped[format.Unrelated] > 0:
		err.Problem += " in a format that cinch knows"
		err.Remedy = "name their fields with log-fields principal=PATH, action=PATH, resource=PATH and decision=PATH; " +
			"for CloudTrail, turn on data events for AWS::VerifiedPermissions::PolicyStore"
	default:
		err.Remedy = "check the job that writes or exports them"
	}
	return err
}
