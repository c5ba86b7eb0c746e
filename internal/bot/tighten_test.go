package bot_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

func TestTheFirstRunOpensOnePullRequestWithOneReview(t *testing.T) {
	o := proposedOffice(t)
	p := o.proposes(1, looseRules...)
	o.equal("title", p.Title, "Tighten 5 Cedar rules")
	o.has(p.Body, "No logged request breaks", "17 days of logs", "Still valid", "Approve workflows to run", "Closing this pull request", "/cinch reject")
	o.equal("reviews", len(p.Reviews), 1)
	o.equal("comments", len(p.Comments), 0)
	lines := strings.Split(o.Files(p.Head)["office.cedar"], "\n")
	for _, rule := range looseRules {
		c := o.thread(p, o.id(rule))
		o.equal("the commented line", lines[c.Line-1], "when { "+sameTeam+" };")
		o.has(lines[c.Line-2], o.id(rule))
		o.has(c.Body, "192 of 256 grants", "→ `"+rule+"` →", "Evidence")
	}

	outputs := o.job.Outputs()
	o.equal("outputs", outputs, map[string]string{
		"changes": "5", "suggestions": "1", "findings": "0", "report": "cinch-reports/tighten.json",
		"pull-request-number": "1", "pull-request-url": o.server.WebURL + "/Acme/Policies/pull/1",
	})
	data, err := os.ReadFile(filepath.Join(o.job.Getenv("GITHUB_WORKSPACE"), outputs["report"]))
	o.must(err)
	var report struct{ Changes []struct{ ID string } }
	o.must(json.Unmarshal(data, &report))
	o.equal("the first change of the report", report.Changes[0].ID, o.id("copy"))
	o.has(o.job.Summary(), "[#1](", "5 changes remove")
	o.lacks(o.log, "--write")
	o.settled()
}

func TestATypicalRunMakesAtMostAHundredCalls(t *testing.T) {
	o := emptyOffice(t)
	o.Push("kim", trunk, officeFiles(""))
	log := officeLog()
	for i := range 30 {
		o.upload(strings.Join(log[i*len(log)/30:(i+1)*len(log)/30], ""))
	}
	o.inputs["labels"], o.inputs["reviewers"] = "security", "lee"
	count := func(run string) {
		t.Helper()
		calls := len(o.server.Exchanges())
		if t.Logf("%s: %d calls", run, calls); calls > 100 {
			t.Error("that is too many")
		}
	}
	o.schedule()
	o.proposes(1, looseRules...)
	count("the first run")
	o.settled()
	count("a run with nothing new")
	o.say(1, "/cinch reject "+o.id("view"))
	count("a command")
	o.say(1, "Thanks, /cinch")
	count("a comment without a command")
}

func TestADryRunOnlyReads(t *testing.T) {
	o := proposedOffice(t)
	o.Comment("kim", 1, "/cinch reject "+o.id("view"))
	o.Comment("pat", 1, "/cinch refresh")
	o.inputs["dry-run"] = "true"
	o.inputs["token"] = o.server.AddToken(githubtest.Token{Permissions: []string{"contents:read", "pull-requests:read", "actions:read"}})
	o.schedule()
	o.wroteNothing()
	o.equal("changes", o.job.Outputs()["changes"], 4)
	o.equal("pull request", o.job.Outputs()["pull-request-number"], "")
	o.has(o.job.Summary(), "dry run", "4 changes remove")
}

func TestSuggestionsAloneOpenNothing(t *testing.T) {
	o := newOffice(t)
	o.upload(acrossTeams(looseRules...))
	o.settled()
	o.has(o.job.Summary(), "No changes, but 1 suggestion")
}

func TestDriftingCountsRewriteNoCommit(t *testing.T) {
	o := proposedOffice(t)
	before := o.Pull(1)
	o.upload(logLine(31, 0, "view", 2))
	o.schedule()
	p := o.proposes(1, looseRules...)
	o.equal("head", p.Head, before.Head)
	o.has(p.Body, "18 days of logs")
	c := o.thread(p, o.id("view"))
	o.equal("comment", c.ID, o.thread(before, o.id("view")).ID)
	o.has(c.Body, "all 33 logged requests")

	o.has(o.say(1, "/cinch refresh"), "5 changes and 1 suggestion")
	o.has(o.Files(o.Pull(1).Head)["office.cedar"], "18 days of logs")
	o.settled()
}

func TestAMovingBaseIsFollowedWithTheSameComments(t *testing.T) {
	o := proposedOffice(t)
	before := o.Pull(1)
	stale := o.BranchEvent("schedule", trunk)
	o.Push("lee", trunk, githubtest.Files{"office.cedar": "// Every line\n// moves.\n" + o.Files(o.Head(trunk))["office.cedar"], "other.txt": "new"})
	o.must(o.try(stale))
	p := o.proposes(1, looseRules...)
	o.has(o.Files(p.Head)["office.cedar"], "// Every line")
	o.equal("other file", o.Files(p.Head)["other.txt"], "new")
	o.equal("review comments", p.LineComments, before.LineComments)
	o.equal("reviews", len(p.Reviews), 1)
	o.settled()
}

func TestAChangeThatGoesTakesItsCommentUnlessThatHasAReply(t *testing.T) {
	o := proposedOffice(t)
	view := o.id("view")
	o.Reply("lee", 1, o.thread(o.Pull(1), view).ID, "Are we sure?")
	o.upload(acrossTeams("view", "edit"))
	o.schedule()
	p := o.proposes(1, "copy", "print", "share")
	o.equal("title", p.Title, "Tighten 3 Cedar rules")
	o.equal("review comments", len(p.LineComments), 5)
	o.has(o.thread(p, view).Body, "no longer part of the pull request")
	o.settled()
}

func TestLogsThatLeaveNothingCloseThePullRequestForNow(t *testing.T) {
	o := proposedOffice(t)
	across := o.upload(acrossTeams(looseRules...))
	o.schedule()
	p := o.Pull(1)
	o.equal("open", p.Open, false)
	o.equal("comments", len(p.Comments), 1)
	o.has(p.Comments[0].Body, "nothing to propose", o.id("view"), "no longer call for it")
	o.equal("output", o.job.Outputs()["pull-request-number"], "")
	o.settled()

	o.DeleteArtifact(across)
	o.schedule()
	o.proposes(2, looseRules...)
}

func TestMissingLogsChangeNothing(t *testing.T) {
	whole := strings.Join(officeLog(), "")
	for name, c := range map[string]struct {
		spoil func(*office)
		says  string
	}{
		"storage is down": {func(o *office) {
			o.server.SpoilDownloads(slices.Repeat([]githubtest.StorageFault{githubtest.StorageDown}, 50)...)
		}, "access-log"},
		"no artifact":    {func(o *office) { o.inputs["logs"] = "artifact://audit-*" }, "audit-*"},
		"one of several": {func(o *office) { o.inputs["logs"] = "artifact://access-*\nmore.jsonl" }, "more.jsonl"},
		"cut short":      {func(o *office) { o.upload(whole[:len(whole)-40]) }, "log.jsonl"},
		"not what was uploaded": {func(o *office) {
			o.AddArtifact(githubtest.Artifact{Name: "access-2", Files: map[string]string{"l.jsonl": whole}, Digest: "sha256:" + strings.Repeat("0", 64)})
		}, "access-2"},
	} {
		t.Run(name, func(t *testing.T) {
			o := proposedOffice(t)
			o.Comment("kim", 1, "/cinch reject "+o.id("view"))
			c.spoil(o)
			o.fails(c.says)
			o.has(o.log, "::error::")
			o.has(o.job.Summary(), "cinch stopped")
			o.lacks(o.written(), githubtest.Signature, o.server.Token)
		})
	}
}

func TestShortLogsLeaveThePullRequestAsItIs(t *testing.T) {
	o := proposedOffice(t)
	o.inputs["since"] = "2026-01-20"
	o.settled()
	o.has(o.log, "::warning::Pull request #1 stays as it is")
	o.has(o.say(1, "/cinch reject "+o.id("view")), "saved for later", "min-history")
	o.proposes(1, looseRules...)

	delete(o.inputs, "since")
	o.schedule()
	o.proposes(1, "copy", "edit", "print", "share")
}

func TestAForksArtifactIsSkippedAndCounted(t *testing.T) {
	o := newOffice(t)
	o.AddArtifact(githubtest.Artifact{Name: "access-log", Fork: true, Files: map[string]string{"log.jsonl": acrossTeams(looseRules...)}})
	o.schedule()
	o.has(o.proposes(1, looseRules...).Body, "1 artifact", "fork")
}

func TestSomebodysCommitIsNeverOverwritten(t *testing.T) {
	mine := githubtest.Files{"notes.txt": "mine"}
	for name, commit := range map[string]func(*office) string{
		"pushed":  func(o *office) string { return o.Push("lee", botBranch, mine) },
		"amended": func(o *office) string { return o.Amend(botBranch, mine) },
	} {
		t.Run(name, func(t *testing.T) {
			o := proposedOffice(t)
			view, head := o.id("view"), commit(o)
			o.Push("lee", trunk, githubtest.Files{"other.txt": "new"})
			o.schedule()
			o.has(o.Pull(1).Comments[0].Body, "stopped updating", "discards that work")
			o.settled()
			o.has(o.say(1, "/cinch reject "+view), "saved for later")
			across := o.upload(acrossTeams(looseRules...))
			o.settled()
			o.equal("head", o.Head(botBranch), head)
			o.equal("open", o.Pull(1).Open, true)

			o.DeleteArtifact(across)
			o.SetBranch(botBranch, "")
			o.has(o.say(1, "/cinch refresh"), "The result is in #2")
			p := o.proposes(2, "copy", "edit", "print", "share")
			o.equal("rejection", o.rejections(p.Head)[0].ID, view)
		})
	}
}

func TestABranchThatWasNeverOursIsLeftAlone(t *testing.T) {
	o := newOffice(t)
	o.Push("lee", botBranch, githubtest.Files{"notes.txt": "mine"})
	o.fails("holds commits that are not cinch's", "input branch")
	o.inputs["branch"] = trunk
	o.fails("main is not a branch that cinch may rewrite")
	o.inputs["branch"] = "cinch"
	o.has(fmt.Sprint(o.trySchedule()), "cannot push to the branch cinch", "set the input branch")
	o.inputs["branch"] = "bots/cinch"
	o.schedule()
	o.equal("branch", o.proposes(1, looseRules...).Branch, "bots/cinch")
}

func TestAMergedCommitOfAPersonFreesTheBranch(t *testing.T) {
	o := newOffice(t)
	across := o.upload(acrossTeams("view"))
	o.schedule()
	o.Push("lee", botBranch, githubtest.Files{"notes.txt": "mine"})
	o.Merge("lee", 1)
	o.DeleteArtifact(across)
	o.schedule()
	o.equal("their file", o.Files(o.proposes(2, "view").Head)["notes.txt"], "mine")
}

func TestWhatPeopleWriteInTheDescriptionStays(t *testing.T) {
	o := proposedOffice(t)
	o.EditPull(1, "SEC-12: tighten", strings.ReplaceAll("For the audit.\n\n"+o.Pull(1).Body+"\n\nSigned off.", "\n", "\r\n"))
	o.settled()
	o.say(1, "/cinch reject "+o.id("view"))
	p := o.Pull(1)
	o.equal("title", p.Title, "SEC-12: tighten")
	o.has(p.Body, "For the audit.", "4 changes remove", "Signed off.")
	o.lacks(p.Body, "5 changes remove")
}

func TestLabelsAndReviewersApplyOnce(t *testing.T) {
	o := newOffice(t)
	o.inputs["token"] = o.server.AddToken(githubtest.Token{Login: "guard[bot]"})
	o.inputs["labels"], o.inputs["reviewers"] = "security, least privilege", "nobody\n@lee\nAcme/security"
	o.schedule()
	p := o.proposes(1, looseRules...)
	o.equal("labels", p.Labels, []string{"least privilege", "security"})
	o.equal("reviewers", p.Reviewers, []string{"@security", "lee"})
	o.has(o.log, "::warning::cannot ask nobody for a review")
	o.settled()
}

func TestTheTokenMayChangeWhileAPullRequestIsOpen(t *testing.T) {
	o := proposedOffice(t)
	for i, login := range []string{"guard[bot]", "kim", githubtest.Actions} {
		o.inputs["token"] = o.server.AddToken(githubtest.Token{Login: login})
		o.say(1, "/cinch reject "+o.id(looseRules[i]))
		o.equal("comments", len(o.proposes(1, looseRules[i+1:]...).Comments), 2*(i+1))
		o.settled()
	}
}

func TestAServerWithoutGraphQLOrWholeTreesWorks(t *testing.T) {
	o := newOffice(t)
	o.server.Limit(githubtest.Limits{NoGraphQL: true, TruncateTrees: true})
	o.schedule()
	o.say(1, "/cinch reject "+o.id("view"))
	o.proposes(1, "copy", "edit", "print", "share")
	o.settled()
}

func TestPolicySetsDoNotDisturbEachOther(t *testing.T) {
	o := emptyOffice(t)
	o.upload(strings.Join(officeLog(), ""))
	dirs := []string{"apps/north", "apps/south"}
	for _, dir := range dirs {
		o.Push("kim", trunk, officeFiles(dir+"/"))
	}
	onAll := func(event githubtest.Event) {
		for _, dir := range dirs {
			o.inputs["working-directory"] = dir
			o.must(o.try(event))
		}
	}
	onAll(o.BranchEvent("schedule", trunk))
	north, south := o.Pull(1), o.Pull(2)
	o.equal("branches", north.Branch+" "+south.Branch, "cinch/tighten-apps-north cinch/tighten-apps-south")
	o.equal("report", o.job.Outputs()["report"], "cinch-reports/tighten-apps-south.json")

	view := o.id("view")
	onAll(o.CommentEvent(1, o.Comment("kim", 1, "/cinch reject "+view)))
	o.has(o.Files(o.Pull(1).Head)["apps/north/cinch.yaml"], view)
	o.equal("comments", len(o.Pull(1).Comments), 2)
	o.equal("the other pull request", o.Pull(2), south)

	o.inputs["branch"] = north.Branch
	o.fails("#1 already uses the branch", "another policy set")
}

func TestARunOnAnotherBranchHasItsOwnPullRequest(t *testing.T) {
	o := proposedOffice(t)
	first := o.Pull(1)
	o.Push("lee", "release/2", githubtest.Files{"other.txt": "new"})
	o.must(o.try(o.BranchEvent("workflow_dispatch", "release/2")))
	o.say(2, "/cinch reject "+o.id("view"))
	p := o.Pull(2)
	o.equal("ends", p.Branch+" "+p.Base, "cinch/tighten--to-release-2 release/2")
	o.equal("clauses", len(o.clauses(p.Head)), 4)
	o.equal("the first pull request", o.Pull(1), first)

	o.inputs["branch"] = p.Branch
	o.fails("for release/2, not main")
}

func TestTheBranchHasItsDocumentedName(t *testing.T) {
	for _, c := range []struct {
		base, want  string
		inputs, env map[string]string
	}{
		{base: trunk, want: botBranch},
		{base: trunk, want: botBranch, env: map[string]string{"GITHUB_EVENT_PATH": ""}},
		{base: trunk, want: botBranch, env: map[string]string{"GITHUB_EVENT_PATH": "", "GITHUB_REF": ""}},
		{base: trunk, want: botBranch + "-office", inputs: map[string]string{"name": "office"}},
		{base: trunk, want: "bots/cedar", inputs: map[string]string{"branch": "bots/cedar", "name": "office"}},
		{base: "release", want: botBranch, inputs: map[string]string{"branch": botBranch}},
	} {
		o := newOffice(t)
		o.Push("lee", c.base, githubtest.Files{"other.txt": "new"})
		o.inputs, o.env = c.inputs, c.env
		o.must(o.try(o.BranchEvent("workflow_dispatch", c.base)))
		o.equal(fmt.Sprint(c), o.Pull(1).Branch+" "+o.Pull(1).Base, c.want+" "+c.base)
	}
}

func TestACommentOnAPullRequestToAnotherBaseIsNoError(t *testing.T) {
	o := newOffice(t)
	o.Push("lee", "release", githubtest.Files{"other.txt": "new"})
	o.inputs["branch"] = botBranch
	o.must(o.try(o.BranchEvent("workflow_dispatch", "release")))
	o.Comment("kim", 1, "/cinch reject "+o.id("view"))
	o.Push("lee", "topic", githubtest.Files{"topic.txt": "new"})
	o.say(o.OpenPull("lee", o.Repository, "topic", ""), "What does /cinch do?")
	o.equal("rejections", len(o.rejections(o.Pull(1).Head)), 1)
}

func TestLookAlikePullRequestsAreNotAdopted(t *testing.T) {
	o := proposedOffice(t)
	fork := o.Fork("mallory")
	fork.Push("mallory", botBranch, githubtest.Files{"x": "y"})
	o.Close(o.OpenPull("mallory", fork, botBranch, o.Pull(1).Body))
	o.OpenPull("mallory", fork, botBranch, o.Pull(1).Body)
	o.settled()
	o.must(o.try(o.CommentEvent(3, o.Comment("kim", 3, "/cinch reject "+o.id("view")))))
	o.wroteNothing()

	// The runner may spell the repository in another case than the API does.
	event := o.BranchEvent("schedule", trunk)
	o.env = map[string]string{"GITHUB_REPOSITORY": "acme/policies"}
	o.must(o.try(event))
	o.wroteNothing()
}

func TestAClosedPullRequestOfAReaderDeclinesNothing(t *testing.T) {
	o := proposedOffice(t)
	claim := o.Pull(1).Body
	across := o.upload(acrossTeams(looseRules...))
	o.schedule()
	o.DeleteArtifact(across)
	number := o.OpenPull("pat", o.Repository, botBranch, claim)
	o.fails("pat has no write access")
	o.Close(number)
	o.schedule()
	o.proposes(3, looseRules...)
}

func TestWithoutLeaveToOpenPullRequestsTheNextRunGoesOn(t *testing.T) {
	for _, opener := range []string{"cinch", "a person"} {
		t.Run(opener, func(t *testing.T) {
			o := newOffice(t)
			o.server.Limit(githubtest.Limits{NoActionsPulls: true})
			o.has(fmt.Sprint(o.trySchedule()), "Allow GitHub Actions to create and approve pull requests", "organisation", "/compare/main...cinch/tighten")
			o.has(o.job.Summary(), "5 changes remove", "cinch stopped")
			head := o.Head(botBranch)
			if opener == "cinch" {
				o.server.Limit(githubtest.Limits{})
			} else {
				o.OpenPull("kim", o.Repository, botBranch, "Opened from the link.")
			}
			o.schedule()
			p := o.proposes(1, looseRules...)
			o.equal("head", p.Head, head)
			o.has(p.Body, "5 changes remove")
			o.settled()
		})
	}
}

func TestTheLeastPermissionsDoAndAMissingOneIsNamed(t *testing.T) {
	least := []string{"contents:write", "pull-requests:write", "actions:read"}
	for i, missing := range least {
		o := newOffice(t)
		fewer := slices.Clone(least)
		fewer[i] = strings.NewReplacer("write", "read", "actions:read", "metadata:read").Replace(missing)
		o.inputs["token"] = o.server.AddToken(githubtest.Token{Permissions: fewer})
		o.has(fmt.Sprint(o.trySchedule()), "`"+strings.Replace(missing, ":", ": ", 1)+"`")
		o.inputs["token"] = o.server.AddToken(githubtest.Token{Permissions: least})
		o.schedule()
		o.proposes(1, looseRules...)
	}
}

func TestCommentsWithoutAPlaceInTheDiffAreLeftToTheDescription(t *testing.T) {
	o := newOffice(t)
	o.server.Limit(githubtest.Limits{NoPatch: []string{"office.cedar"}})
	o.schedule()
	o.has(o.log, "no place for the comments on 5 changes")
	o.has(o.Pull(1).Body, "192 of 256 grants")
	o.settled()
}

func TestFilesKeepTheirLineEndsModesAndLinks(t *testing.T) {
	o := newOffice(t)
	text := "\ufeff" + strings.ReplaceAll(o.Files(o.Head(trunk))["office.cedar"], "\n", "\r\n")
	o.Push("kim", trunk, githubtest.Files{"office.cedar": githubtest.Symlink("shared/rules.txt"), "shared/rules.txt": githubtest.Executable(text)})
	o.schedule()
	p := o.Pull(1)
	files := o.Files(p.Head)
	o.equal("link", files["office.cedar"], githubtest.Symlink("shared/rules.txt"))
	o.has(files["shared/rules.txt"], githubtest.Executable("\ufeff@id"), "logs\r\nwhen { "+sameTeam+" };\r\n")
	c := o.thread(p, o.id("view"))
	o.equal("path", c.Path, "shared/rules.txt")
	o.has(strings.Split(files[c.Path], "\n")[c.Line-1], sameTeam)
}

func TestHundredsOfChangesFitAndCanAllBeRejected(t *testing.T) {
	const many = 150
	manyRuns(t)
	o := emptyOffice(t)
	files, log := officeFiles(""), &strings.Builder{}
	var actions, rules []string
	for n := range many {
		action := fmt.Sprint("überprüfen", n)
		actions = append(actions, `"`+action+`"`)
		rules = append(rules, fmt.Sprintf("@id(\"r%d\")\npermit (principal, action == Action::%q, resource);\n", n, action))
		for i := range staff {
			log.WriteString(logLine(i+1, i, action, i))
		}
	}
	files["office.cedar"] = strings.Join(rules, "\n")
	files["schema.cedarschema"] += "action " + strings.Join(actions, ", ") + " appliesTo { principal: Clerk, resource: File };\n"
	o.Push("kim", trunk, files)
	o.upload(log.String())
	o.server.Brief()
	o.schedule()
	p := o.Pull(1)
	o.equal("review comments", len(p.LineComments), many)
	o.has(p.Body, "Left out for length", "/actions/runs/", "/cinch reject", "<!-- /cinch -->")
	o.equal("open folds", strings.Count(p.Body, "<details"), strings.Count(p.Body, "</details>"))
	if len(p.Body) > github.MaxBody {
		t.Errorf("the description has %d bytes", len(p.Body))
	}
	o.settled()

	ids := slices.Sorted(maps.Values(o.clauses(p.Head)))
	o.has(o.say(1, "/cinch reject "+strings.Join(ids, " ")), "Only the first 100 ids")
	o.say(1, "/cinch reject "+strings.Join(ids[100:], " "))
	o.equal("rejections", len(o.rejections(o.Pull(1).Head)), many)
}
