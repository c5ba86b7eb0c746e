package tighten_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/tighten"
)

// Each case has a condition that fits the log and may be wrong. Its arrange returns the policy to tighten.
var misleadingFits = []struct {
	name, condition, reason string
	arrange                 func(o *office) string
}{
	{"written by the action", `resource has inspector && principal == resource.inspector`, "looks written by", func(o *office) string {
		for i := range officeDocs / 2 {
			r := o.anyRequest("archive")
			r.Resource = named("Doc", i)
			o.set(r.Resource, "inspector", r.Principal)
			o.log = append(o.log, officeRequest{Request: r, day: i % officeDays})
		}
		return permit("archive")
	}},
	{"a list of those who came", `resource.readers.contains(principal)`, "lists just those", func(o *office) string {
		came := map[types.EntityUID][]types.Value{}
		for _, r := range o.use(1500, permit("read")) {
			came[r.Resource] = append(came[r.Resource], r.Principal)
		}
		for doc, people := range came {
			o.set(doc, "readers", types.NewSet(people...))
		}
		return permit("read")
	}},
	{"a state that follows a burst of requests", `resource.stage == "final"`, "looks written by", func(o *office) string {
		for i := range officeDocs {
			if o.set(named("Doc", i), "stage", types.String("draft")); i%2 == 0 {
				continue
			}
			o.set(named("Doc", i), "stage", types.String("final"))
			for retry := range 3 {
				r := o.anyRequest("edit")
				r.Resource = named("Doc", i)
				o.log = append(o.log, officeRequest{Request: r, day: i%(officeDays-2) + retry})
			}
		}
		return permit("edit")
	}},
	{"a membership that nobody asks for twice", `resource.readers.contains(principal)`, "nobody makes it twice", func(o *office) string {
		asked := map[[2]types.EntityUID]bool{}
		o.use(400, permit("read", `resource.readers.contains(principal)`))
		o.log = slices.DeleteFunc(o.log, func(r officeRequest) bool {
			pair := [2]types.EntityUID{r.Principal, r.Resource}
			again := asked[pair]
			asked[pair] = asked[pair] || r.Action.ID == "read"
			return again
		})
		return permit("read")
	}},
	{"few principals", `resource.topic == "tax"`, "habits of only 2 principals", func(o *office) string {
		const two = `[Person::"person1", Person::"person2"].contains(principal)`
		o.use(100, permit("read", two, `resource.topic == "tax"`))
		return permit("read", two)
	}},
	{"a catch-all", sameSite, "do anything", func(o *office) string {
		o.use(300, permit("read", `principal.job == "cook"`, sameSite)+permit("edit", `principal.job == "cook"`, sameSite))
		return `permit (principal, action, resource is Doc) when { principal.job == "cook" };`
	}},
	{"a catch-all within a site", `resource.public`, "do anything", func(o *office) string {
		o.use(400, permit("read", `principal.certified`, sameSite, `resource.public`))
		return `permit (principal, action, resource is Doc) when { principal.certified && ` + sameSite + ` };`
	}},
	{"no emergency", `!(context has emergency && context.emergency)`, "optional context field", func(o *office) string {
		open := permitAs("open", "read", `resource.public`)
		o.use(300, open)
		o.use(300, permit("read", `!resource.public`, `!(context has emergency)`))
		return open + permit("read", `!resource.public`)
	}},
	{"the lack of a flag", `!principal.trainee`, "for having a role or a flag", func(o *office) string {
		o.use(600, permit("read", `!principal.trainee`))
		return permit("read")
	}},
	{"an alarm", `context.mfa`, "reason to deny", func(o *office) string {
		o.use(300, permit("read", `context.mfa`))
		return permit("read") + `forbid (principal, action == Action::"edit", resource) when { context.mfa };`
	}},
	{"cover that may lapse", `principal.certified`, "leaves some logged requests to the rule duty", func(o *office) string {
		duty := permitAs("duty", "read", `principal in Club::"club1"`)
		o.use(300, duty)
		o.use(300, permit("read", `principal.certified`))
		return duty + permit("read")
	}},
	{"an action that nobody uses", `action in [Action::"read"]`, "rare rather than unneeded", func(o *office) string {
		o.use(300, permit("read"))
		return `permit (principal, action in [Action::"read", Action::"archive"], resource);`
	}},
	{"entities that may not be passed", sameSite, "may not pass them", func(o *office) string {
		o.use(300, permit("read", sameSite))
		o.passesEntities = true
		return permit("read")
	}},
	{"an alternative that the author wrote", `principal == resource.owner`, "cancels `principal == resource.deputy`", func(o *office) string {
		o.use(200, permit("read", `principal == resource.owner`))
		return permit("read", `principal == resource.owner || principal == resource.deputy`)
	}},
	{"newcomers", `resource.stage == "final"`, "new rather than unneeded", func(o *office) string {
		for i, r := range o.log {
			if stage, _ := o.entities[r.Resource].Attributes.Get("stage"); stage == types.String("draft") {
				o.log[i].day = officeDays - 1 - r.day%5
			}
		}
		o.use(600, permit("read", `resource.stage == "final"`))
		return permit("read")
	}},
	{"a short log with a stray date", sameSite, "the log spans 4 days", func(o *office) string {
		o.use(300, permit("read", sameSite))
		for i := range o.log {
			o.log[i].day %= 3
		}
		o.log[0].day = -400
		return permit("read")
	}},
	{"a rule that is new", `principal in Club::"club1"`, "all use of the rule falls within 3 days", func(o *office) string {
		launch := o.use(300, permit("read", `principal in Club::"club1"`))
		for i := range launch {
			launch[i].day = officeDays - 1 - i%3
		}
		return permit("read")
	}},
	{"little use", sameSite, "could fit it by accident", func(o *office) string {
		o.use(5, permit("read", sameSite))
		return permit("read")
	}},
	{"a rival as good", `principal == resource.owner`, "about as well", func(o *office) string {
		for i := range officeDocs / 2 {
			owner, _ := o.entities[named("Doc", i)].Attributes.Get("owner")
			o.set(named("Doc", i), "deputy", owner)
		}
		o.use(200, permit("read", `principal == resource.owner && resource.serial < 60`))
		o.log = slices.DeleteFunc(o.log, func(r officeRequest) bool {
			serial, _ := o.entities[r.Resource].Attributes.Get("serial")
			n, _ := serial.(types.Long)
			return n >= 60
		})
		return permit("read")
	}},
	{"missing contexts", `context.mfa`, "cannot be checked on 1 of", func(o *office) string {
		o.use(300, permit("read", `context.mfa`))[0].blind = true
		return permit("read")
	}},
	{"deleted entities", sameSite, "no longer among the entities", func(o *office) string {
		o.use(600, permit("read", sameSite))
		for i := range officeDocs / 5 {
			delete(o.entities, named("Doc", i))
		}
		return permit("read")
	}},
}

func TestAFitThatMayMisleadIsOnlySuggested(t *testing.T) {
	t.Parallel()
	for _, c := range misleadingFits {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			o := newOffice(t)
			result := o.tighten(c.arrange(o))
			o.wantChanges(result)
			o.wantSuggestion(result, c.condition, c.reason)
		})
	}
}

func TestANearMissIsNamedAndTakenOnlyOnRequest(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(400, permit("read", sameSite))
	misuse := o.use(1, permit("read", `principal.site != resource.folder.site`))[0]
	result := o.tighten(permit("read"))
	o.wantChanges(result)
	near := o.wantSuggestion(result, sameSite, "a near miss: it would deny 1 of the rule's 401")
	if shown := near.Failing.Examples; len(shown) != 1 || shown[0].Principal != misuse.Principal || shown[0].Last.Day() != 1+misuse.day {
		t.Errorf("the requests that fail are %v, want %v", shown, misuse)
	}
	strict := o.options
	for _, relax := range []func(){func() { o.options.Accept = []string{near.ID} }, func() { o.options.Tolerance = 0.01 }} {
		o.options = strict
		relax()
		result = o.tighten(permit("read"))
		if o.wantChanges(result, "read: "+sameSite); result.Replay.GivenUp != 1 {
			t.Errorf("%d requests were given up, want 1", result.Replay.GivenUp)
		}
	}
}

func TestMinConfidenceLetsWeakerEvidenceThrough(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(5, permit("read", sameSite))
	o.options.MinConfidence = tighten.Low
	if result := o.tighten(permit("read")); !strings.Contains(describe(result.Changes), sameSite) {
		t.Errorf("changes:%s\nwant %s", describe(result.Changes), sameSite)
	}
}

func TestKeptAndRejectedAccessIsNotEvenSuggested(t *testing.T) {
	t.Parallel()
	for name, arrange := range map[string]func(*office){
		"kept": func(o *office) { o.keep = permit("read", `principal == Person::"person3"`) },
		"rejected in other words": func(o *office) {
			o.options.Rejected = []tighten.Rejection{{ID: "0000000", Rule: "read", Condition: `!(resource.folder.site != principal.site)`}}
		},
	} {
		o := newOffice(t)
		o.use(400, permit("read", sameSite))
		arrange(o)
		if result := o.tighten(permit("read")); len(result.Changes)+len(result.Suggestions) > 0 {
			t.Errorf("%s: changes:%s\nsuggestions:%s", name, describe(result.Changes), describe(result.Suggestions))
		}
	}
}

func TestAStateThatTheActionChangesIsUnknown(t *testing.T) {
	t.Parallel()
	const draft = `resource.stage == "draft"`
	o := newOffice(t)
	for _, r := range o.use(40, permit("edit", draft, sameSite)) {
		o.set(r.Resource, "stage", types.String("final"))
	}
	result := o.tighten(permit("edit", draft))
	o.wantChanges(result, "edit: "+sameSite)
	if result.Stale.Count != 40 || strings.Contains(describe(result.Suggestions), "stage") {
		t.Errorf("%d stale requests, want 40; suggestions:%s", result.Stale.Count, describe(result.Suggestions))
	}
}

func TestAnUnusedRuleIsReportedAndLeftAlone(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	result := o.tighten(permit("archive"))
	o.wantChanges(result)
	if use := result.Rules[1]; use.Requests != 0 || use.Grants != officePeople*officeDocs || len(result.Suggestions) > 0 {
		t.Errorf("use %+v; suggestions:%s", use, describe(result.Suggestions))
	}
}

func TestASilentCohortIsAWarningAndNoEvidence(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(600, permit("read"))
	o.log = slices.DeleteFunc(o.log, func(r officeRequest) bool {
		site, _ := o.entities[r.Principal].Attributes.Get("site")
		return site != named("Site", 0) && site != named("Site", 1)
	})
	result := o.tighten(permit("read"))
	o.wantChanges(result)
	var silent []string
	for _, cohort := range result.Silent {
		silent = append(silent, cohort.Attribute+" "+cohort.Value)
	}
	if slices.Sort(silent); !slices.Equal(silent, []string{`site Site::"site2"`, `site Site::"site3"`}) {
		t.Errorf("silent cohorts %q, want two sites", silent)
	}
}

func TestRequestsThatMayBeAnotherRulesAreNoEvidence(t *testing.T) {
	t.Parallel()
	o, lawyers := newOffice(t), permitAs("lawyers", "edit", `principal.job == "lawyer"`, `context.mfa`)
	o.use(300, lawyers)
	clear(o.entities)
	o.wantChanges(o.tighten(lawyers + permitAs("cooks", "edit", `principal.job == "cook"`)))
}

func TestOneTenantsUseOfAFeatureIsOneObservation(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(400, permit("read", sameSite, `principal.site == Site::"site1"`))
	o.wantChanges(o.tighten(permit("read", sameSite)))
}

func TestARuleThatIsLeftAloneSaysWhy(t *testing.T) {
	t.Parallel()
	for note, arrange := range map[string]func(*office) string{
		"the keep setting protects": func(o *office) string {
			o.keep = permit("read", `principal == Person::"person3"`)
			return permit("read")
		},
		`no attribute "sit"`: func(o *office) string {
			o.options.IgnoreAttributes = []string{"sit", "Doc.pages", "context.source", "project", "role"}
			return permit("read")
		},
		"again repeats read": func(*office) string { return permit("read") + permitAs("again", "read") },
		"is not among the entities": func(o *office) string {
			for i := range officeDocs / 2 {
				delete(o.entities, named("Doc", i))
			}
			return permit("read")
		},
	} {
		o := newOffice(t)
		o.use(300, permit("read", sameSite))
		if notes := o.tighten(arrange(o)).Notes; len(notes) != 1 || !strings.Contains(notes[0], note) {
			t.Errorf("notes %q, want one with %q", notes, note)
		}
	}
}

func TestALogOfStrangersStopsTheRun(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	for i, r := range o.log {
		o.log[i].Principal.ID = types.String(strings.ToUpper(string(r.Principal.ID)))
	}
	if _, err := tighten.Run(t.Context(), o.input(""), o.options); err == nil || !strings.Contains(err.Error(), "none of its 60 principals") {
		t.Errorf("got %v, want an error that the principals are unknown", err)
	}
}
