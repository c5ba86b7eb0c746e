package tighten_test

import (
	"strings"
	"testing"
)

const sameSite = `principal.site == resource.folder.site`

func TestEachKindOfConditionIsFoundAsAPersonWouldWriteIt(t *testing.T) {
	t.Parallel()
	for _, condition := range []string{
		`principal == resource.owner`,
		sameSite,
		`principal.site != resource.folder.site`,
		`principal in resource.team`,
		`resource.readers.contains(principal)`,
		`principal.skills.contains(resource.topic)`,
		`principal.skills.containsAll(resource.needs)`,
		`principal.skills.containsAny(resource.needs)`,
		`principal.duties.contains({role: "keeper", team: resource.team})`,
		`principal.level >= resource.level`,
		`principal.hasTag("project") && resource.hasTag("project") && principal.getTag("project") == resource.getTag("project")`,
		`principal in resource.team || principal == resource.owner`,
		`resource.public || resource.readers.contains(principal)`,
		`principal.certified`,
		`!resource.public`,
		`principal has badge`,
		`principal has badge && principal.badge == "red"`,
		`principal in Club::"club1"`,
		`principal.job == "lawyer"`,
		`["buyer", "clerk"].contains(principal.job)`,
		`principal.skills.contains("tax")`,
		`resource.pages <= 100`,
		`resource.risk.lessThanOrEqual(decimal("0.5"))`,
		`resource.retention <= duration("1d")`,
		`resource.path like "open/*"`,
	} {
		t.Run(condition, func(t *testing.T) {
			t.Parallel()
			o := newOffice(t)
			o.use(600, permit("read", condition))
			o.wantChanges(o.tighten(permit("read")), "read: "+condition)
		})
	}
}

func TestAContextIsJudgedByThoseThatTheActionIsSeenWith(t *testing.T) {
	t.Parallel()
	for _, condition := range []string{`context.mfa`, `context.source.isInRange(ip("10.1.0.0/16"))`} {
		o, open := newOffice(t), permitAs("open", "read", `resource.public`)
		o.use(400, open)
		o.use(400, permit("read", `!resource.public`, condition))
		o.wantChanges(o.tighten(open+permit("read", `!resource.public`)), "read: "+condition)
	}
}

func TestAFlagThatIsAlwaysTrueIsRequired(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(300, permit("edit", `context.mfa`))
	o.wantChanges(o.tighten(permit("edit")), "edit: context.mfa")
}

func TestAnActionThatOnlyOthersUseIsDropped(t *testing.T) {
	t.Parallel()
	o, lawyers := newOffice(t), permit("edit", `principal.job == "lawyer"`)
	o.use(500, lawyers)
	o.use(500, permit("read", `principal.job != "lawyer"`))
	both := `@id("both") permit (principal, action in [Action::"read", Action::"edit"], resource) when { principal.job != "lawyer" };`
	o.wantChanges(o.tighten(lawyers+both), `both: action in [Action::"read"]`)
}

func TestOtherTypesPassAConditionThatSuitsOne(t *testing.T) {
	t.Parallel()
	const condition = `if resource is Doc then principal == resource.owner else true`
	o := newOffice(t)
	o.use(300, permit("share", `resource is Doc && principal == resource.owner`))
	o.use(300, permit("share", `resource is Printer`))
	o.wantChanges(o.tighten(permit("share")), "share: "+condition)
}

func TestAConditionThatSuitsAllTypesNeedsNoGuard(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(600, permit("share", `principal in resource.team`))
	o.wantChanges(o.tighten(permit("share")), "share: principal in resource.team")
}

func TestARuleGetsSeveralConditions(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(600, permit("read", sameSite, `principal.certified`))
	o.wantChanges(o.tighten(permit("read")), "read: "+sameSite, "read: principal.certified")
}

func TestASecondSideNeedsEvidenceOfItsOwn(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(400, permit("read", `principal == resource.owner`))
	o.use(4, permit("read", `resource.public`))
	o.wantChanges(o.tighten(permit("read")))
}

func TestATightPolicyIsLeftAlone(t *testing.T) {
	t.Parallel()
	o, tight := newOffice(t), permit("read", sameSite)+permit("edit", `principal in resource.team`)+permit("archive", `principal.certified`)
	o.use(400, tight)
	o.wantChanges(o.tighten(tight))
}

func TestARuleIsJudgedOnWhatNoOtherAllows(t *testing.T) {
	t.Parallel()
	o, owners := newOffice(t), permitAs("owners", "read", `principal == resource.owner`)
	o.use(200, owners)
	o.use(600, permit("read", sameSite))
	result := o.tighten(owners + permit("read"))
	o.wantChanges(result, "read: "+sameSite)
	if handed := result.Changes[0].HandedOver; len(handed) != 1 || handed[0].Rule.Name != "owners" || handed[0].Requests == 0 {
		t.Errorf("handed over to %v, want the owners' rule", handed)
	}
	// An exempt rule may be a stopgap, so it covers nothing.
	o.wantChanges(o.tighten(`@cinch("off") `+owners+permit("read")), "read: principal == resource.owner || "+sameSite)
}

func TestRulesThatMaskEachOtherAreTightenedAsAPair(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(400, permit("read", sameSite))
	o.use(400, permit("read", `resource.readers.contains(principal)`))
	result := o.tighten(permitAs("site", "read") + permitAs("readers", "read"))
	o.wantChanges(result, "site: "+sameSite, "readers: resource.readers.contains(principal)")
	if len(result.Changes) == 2 && result.Changes[0].Partner != result.Changes[1].ID {
		t.Errorf("the first change's partner is %q, want %q", result.Changes[0].Partner, result.Changes[1].ID)
	}
}

func TestSomeConstantsAreNeverProposed(t *testing.T) {
	t.Parallel()
	for condition, word := range map[string]string{
		`principal == Person::"person7"`:         "person7",
		`resource == Doc::"doc7"`:                "doc7",
		`resource.contact == "a@example.com"`:    "@",
		`resource.serial <= 50`:                  "serial",
		`resource.due <= datetime("2026-05-01")`: "due",
	} {
		o := newOffice(t)
		o.use(200, permit("read", condition))
		result := o.tighten(permit("read"))
		for _, c := range append(result.Changes, result.Suggestions...) {
			if strings.Contains(c.Condition, word) {
				t.Errorf("use that meets %s gave %s", condition, c.Condition)
			}
		}
	}
}

func TestSettingsLimitTheTerms(t *testing.T) {
	t.Parallel()
	o := newOffice(t)
	o.use(600, permit("read", sameSite))
	o.options.Depth = 1
	o.wantChanges(o.tighten(permit("read")))
	o.options.Depth, o.options.IgnoreAttributes = 3, []string{"Folder.site"}
	o.wantChanges(o.tighten(permit("read")))
}
