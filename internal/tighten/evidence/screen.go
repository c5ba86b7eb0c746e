package evidence

import "github.com/cedar-cinch/cinch/internal/grants"

// Refuted reports whether Weigh would find no evidence, because the cuts remove nothing or because what they
// remove is in use. That is the fate of most candidates, and takes far less work to show. It may miss some.
// Of a cut it needs only the sheet and the test.
func Refuted(cuts []Cut) bool {
	var uses, expectedFails, failing float64
	removes := false
	for _, cut := range cuts {
		if sheet := cut.Sheet; sheet.rate() > 0 {
			loss := cut.loss()
			uses, expectedFails, failing = uses+sheet.uses, expectedFails+sheet.rate()*loss.grants, failing+loss.uses
			removes = removes || loss.grants > 0 || loss.unseen
		}
	}
	// The margin leaves the cases that rounding could tip to Weigh.
	removed := expectedFails/uses*(1+1e-6) + 1e-12
	if !removes || removed >= 1 {
		return !removes
	}
	enough := func() bool { return failing > 0 && tooBusy(failing/uses, removed) }
	for _, cut := range cuts {
		if members, _ := cut.Test.Exceptions(); members != nil || cut.Sheet.rate() == 0 {
			continue
		}
		for i := range cut.Test.Doubtful(cut.Sheet.used) {
			if !cut.Test.MayHold(cut.Sheet.used[i]) {
				if failing++; enough() {
					return true
				}
			}
		}
	}
	return enough()
}

// A loss bounds what a cut does to its sheet.
type loss struct {
	// grants is at least the part of the total that goes, and unseen says that principals outside it may lose too.
	grants float64
	unseen bool
	// uses is at most the number that fail. It is left at 0 for a relation.
	uses float64
}

func (c Cut) loss() (l loss) {
	sheet, certain := c.Sheet, c.Test.Certain()
	switch members, ofResources := c.Test.Exceptions(); {
	case members == nil:
		failing := c.Test.MostFailing()
		for i := range sheet.seenRows {
			row := &sheet.seenRows[i]
			l.grants += row.Weight * float64(failing(row.seen, row.size, row.Resource))
		}
	case ofResources:
		for r := range members.Among(sheet.resources) {
			row := &sheet.seenRows[sheet.rowOf[r]]
			if l.grants += row.Weight * float64(row.size); len(row.Uses) > 0 && (certain || !c.Test.MayHold(grants.Point{Resource: r})) {
				l.uses += float64(len(row.Uses))
			}
		}
	default:
		for p := range members.Among(sheet.exposed) {
			if !sheet.Seen.Has(p) {
				l.unseen = true
			} else if l.grants += sheet.exposure[p]; sheet.usesBy[p] > 0 && (certain || !c.Test.MayHold(grants.Point{Principal: p})) {
				l.uses += sheet.usesBy[p]
			}
		}
	}
	return l
}
