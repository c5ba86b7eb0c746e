package bot_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

func TestARejectionIsRecordedListedAndCanBeUndone(t *testing.T) {
	o := proposedOffice(t)
	view, edit := o.id("view"), o.id("edit")
	answer := o.say(1, fmt.Sprintf("Two of these are wrong.\r\n/cinch reject %s, `%s` auditors read everything", view, edit))
	o.has(answer, "Rejected `"+view+"` on `view`", "Rejected `"+edit+"`", "/cinch unreject "+view)
	p := o.proposes(1, "copy", "print", "share")
	o.equal("rejection", o.rejections(p.Head)[0], config.Rejection{
		ID: view, Rule: "view", Condition: sameTeam, By: "kim", On: "2026-03-02", Reason: "auditors read everything",
	})
	o.has(o.Files(p.Head)["cinch.yaml"], officeSettings)
	o.has(p.Body, "2 rejected conditions", "auditors read everything", "/cinch unreject")
	o.settled()

	o.has(o.say(1, "/cinch unreject "+view+" "+edit), "it is among the changes")
	p = o.proposes(1, looseRules...)
	o.equal("cinch.yaml", o.Files(p.Head)["cinch.yaml"], officeSettings)
	o.settled()
}

func TestARejectionOfTheLastChangeIsStillOffered(t *testing.T) {
	o := newOffice(t)
	o.upload(acrossTeams("copy", "edit", "print", "share"))
	o.schedule()
	view := o.id("view")
	o.say(1, "/cinch reject "+view)
	p := o.proposes(1)
	o.equal("title", p.Title, "Record rejected changes to the Cedar policies")
	o.Merge("lee", 1)
	o.settled()
	o.equal("merged rejection", o.rejections(o.Head(trunk))[0].ID, view)

	o.has(o.say(1, "/cinch unreject "+view), "The result is in #2")
	o.equal("rejections", len(o.rejections(o.proposes(2, "view").Head)), 0)
}

func TestARejectionOutlivesAClosedPullRequest(t *testing.T) {
	o := newOffice(t)
	across := o.upload(acrossTeams("copy"))
	o.schedule()
	view := o.id("view")
	o.say(1, "/cinch reject "+view)
	o.Close(1)
	o.settled()
	o.DeleteArtifact(across)
	o.schedule()
	o.equal("rejection", o.rejections(o.proposes(2, "copy").Head)[0].ID, view)
}

func TestARejectionThatIsDeletedFromTheFileStaysDeleted(t *testing.T) {
	o := proposedOffice(t)
	o.say(1, "/cinch reject "+o.id("view"))
	o.Merge("lee", 1)
	o.Push("lee", trunk, githubtest.Files{"cinch.yaml": officeSettings})
	o.schedule()
	o.equal("rejections", len(o.rejections(o.proposes(2, "view").Head)), 0)
}

func TestARejectionMakesTheSettingsFileIfThereIsNone(t *testing.T) {
	o := newOffice(t)
	o.Push("kim", trunk, githubtest.Files{"cinch.yaml": githubtest.Deleted})
	o.inputs["logs"], o.inputs["since"] = "artifact://access-*", "all"
	o.schedule()
	o.say(1, "/cinch reject "+o.id("view"))
	o.equal("rejections", len(o.rejections(o.Pull(1).Head)), 1)
}

// withDepartments gives each clerk and file a second attribute that tells the same as its team.
func withDepartments(o *office) {
	files := o.Files(o.Head(trunk))
	entities := files["entities.json"]
	for team := range staff / 4 {
		attribute := fmt.Sprintf(`"team":{"type":"Team","id":"team%d"}`, team)
		entities = strings.ReplaceAll(entities, attribute, attribute+","+strings.Replace(attribute, `"team"`, `"dept"`, 1))
	}
	o.Push("lee", trunk, githubtest.Files{
		"entities.json": entities, "schema.cedarschema": strings.ReplaceAll(files["schema.cedarschema"], "team: Team", "dept: Team, team: Team"),
	})
}

func TestWhatWasTurnedDownDoesNotComeBackInOtherWords(t *testing.T) {
	o := proposedOffice(t)
	o.say(1, "/cinch reject "+o.id("view"))
	withDepartments(o)
	o.schedule()
	o.has(o.Files(o.proposes(1, "copy", "edit", "print", "share").Head)["office.cedar"], ".dept")

	o = proposedOffice(t)
	o.Close(1)
	withDepartments(o)
	o.settled()
}

func TestClosedChangesStayAwayUntilSomebodyAsks(t *testing.T) {
	o := newOffice(t)
	across := o.upload(acrossTeams("copy"))
	o.schedule()
	o.Close(1)
	o.settled()
	o.has(o.job.Summary(), "closed in #1")
	o.has(o.log, "view was left alone: its changes were closed")
	o.Push("lee", trunk, githubtest.Files{"office.cedar": "// Every line moves.\n" + o.Files(o.Head(trunk))["office.cedar"]})
	o.upload(logLine(31, 0, "view", 2))
	o.SetBranch(botBranch, "")
	o.settled()

	o.DeleteArtifact(across)
	o.schedule()
	o.has(o.proposes(2, "copy").Body, "Left out", o.id("view")+"` on `view`, closed in #1")
	o.say(2, "/cinch unreject "+o.id("view"))
	o.proposes(2, "copy", "view")
	o.say(1, "/cinch refresh")
	o.proposes(2, looseRules...)
	o.settled()
}

func TestClosingBringsNoRunnersUp(t *testing.T) {
	o := newOffice(t)
	files := o.Files(o.Head(trunk))
	entities := files["entities.json"]
	for team := range staff / 4 {
		attribute := fmt.Sprintf(`"team":{"type":"Team","id":"team%d"}`, team)
		entities = strings.ReplaceAll(entities, attribute, fmt.Sprintf(`%s,"site":{"type":"Site","id":"site%d"}`, attribute, team/2))
	}
	o.Push("lee", trunk, githubtest.Files{
		"entities.json": entities, "schema.cedarschema": "entity Site;\n" + strings.ReplaceAll(files["schema.cedarschema"], "team: Team", "site: Site, team: Team"),
	})
	o.schedule()
	const runnerUp = "principal.site == resource.site"
	restore := o.server.Snapshot()
	o.say(1, "/cinch reject "+o.id("view"))
	o.has(o.job.Summary(), "Action::\"view\", resource)\n+ when { "+runnerUp)
	restore()
	o.Close(1)
	o.settled()
	o.lacks(o.job.Summary(), "Action::\"view\"")
}

func TestAReopenedPullRequestGoesOn(t *testing.T) {
	o := proposedOffice(t)
	o.Close(1)
	o.settled()
	o.equal("reopened", o.Reopen(1), true)
	o.settled()
	o.proposes(1, looseRules...)
}

func TestRevertedChangesDoNotComeBack(t *testing.T) {
	o := proposedOffice(t)
	o.Merge("lee", 1)
	o.settled()
	o.Revert("lee", 1)
	o.settled()
	o.has(o.job.Summary(), "merged and then taken out in #1")
	o.say(1, "/cinch unreject "+o.id("view"))
	o.proposes(2, "view")
}

func TestRejectingAMergedChangeSaysThatItStillApplies(t *testing.T) {
	o := proposedOffice(t)
	o.Comment("kim", 1, "/cinch reject "+o.id("view"))
	o.Merge("lee", 1)
	o.schedule()
	o.has(o.Pull(1).Comments[1].Body, "merged already and still applies", "The result is in #2")
	o.equal("rejections", len(o.rejections(o.proposes(2).Head)), 1)
}

func TestADenialByAMergedClauseIsReported(t *testing.T) {
	o := proposedOffice(t)
	o.Merge("lee", 1)
	o.upload(strings.Replace(logLine(31, 0, "view", 9), "allow", "deny", 1))
	o.settled()
	o.equal("findings", o.job.Outputs()["findings"], 1)
	o.has(o.log, "::warning::The logs show denials")
	o.has(o.job.Summary(), "Locked out")
}

func TestAnAcceptedSuggestionHoldsUntilItDeniesMore(t *testing.T) {
	o := proposedOffice(t)
	purge, all := o.id("purge"), []string{"copy", "edit", "print", "purge", "share", "view"}
	o.has(o.say(1, "/cinch accept "+purge), "Accepted `"+purge)
	o.has(o.proposes(1, all...).Body, "1 logged request breaks")
	o.settled()

	o.upload(logLine(31, 1, "purge", 9))
	o.schedule()
	o.has(o.proposes(1, looseRules...).Body, "a suggestion again")
	o.settled()
	o.say(1, "/cinch accept "+purge)
	o.has(o.proposes(1, all...).Body, "2 logged requests break")
}

func TestAcceptingNeverGivesUpMoreThanWasShown(t *testing.T) {
	o := proposedOffice(t)
	o.upload(logLine(31, 1, "purge", 9))
	o.has(o.say(1, "/cinch accept "+o.id("purge")), "Could not add", "denies more")
	o.proposes(1, looseRules...)
	o.settled()
}

func TestEveryWaitingCommandIsHandledInOrder(t *testing.T) {
	o := proposedOffice(t)
	view, edit := o.id("view"), o.id("edit")
	o.Comment("kim", 1, "/cinch reject "+view+" "+o.id("copy"))
	thread := o.thread(o.Pull(1), edit).ID
	o.Reply("LEE", 1, thread, "/cinch reject editors roam")
	o.Comment("kim", 1, "/cinch reject 1234567\n/cinch frobnicate\n/cinch accept")
	o.must(o.try(o.CommentEvent(1, o.Review("lee", 1, "/cinch unreject "+view))))

	p := o.proposes(1, "print", "share", "view")
	o.equal("reason", o.rejections(p.Head)[1].Reason, "editors roam")
	answers := ours(p.Comments)
	o.equal("answers", len(answers), 3)
	o.has(answers[1].Body, "has the id `1234567`", "not understood")
	reply := p.LineComments[len(p.LineComments)-2:]
	o.has(fmt.Sprint(reply), "Rejected `"+edit)
	o.settled()
}

func TestOnlyPeopleWithWriteAccessCommand(t *testing.T) {
	o := proposedOffice(t)
	command := "/cinch reject " + o.id("view")
	o.Grant("helper[bot]", "write")
	for _, login := range []string{"pat", "pat", "stranger", "helper[bot]"} {
		o.must(o.try(o.CommentEvent(1, o.Comment(login, 1, command))))
	}
	o.lacks(fmt.Sprint(o.server.Exchanges()), "/artifacts")
	p := o.proposes(1, looseRules...)
	o.equal("comments", len(p.Comments), 6)
	o.has(p.Comments[1].Body, "only from people with write access")

	o.Grant("pat", "write")
	o.settled()
}

func TestAnImitatedAnswerCountsForNothing(t *testing.T) {
	o := proposedOffice(t)
	restore := o.server.Snapshot()
	answer := o.say(1, "/cinch reject "+o.id("view"))
	restore()
	o.Comment("pat", 1, answer)
	o.Comment("lee", 1, "> "+strings.ReplaceAll(answer, "\n", "\n> "))
	o.settled()
}

func TestAnAnswerRestoresWhatTheDescriptionHasLost(t *testing.T) {
	o := proposedOffice(t)
	o.say(1, "/cinch reject "+o.id("view"))
	o.EditPull(1, "Tighten", "")
	o.schedule()
	o.has(o.proposes(1, "copy", "edit", "print", "share").Body, "1 rejected condition")
}

func TestANewerVersionsPullRequestIsLeftAlone(t *testing.T) {
	o := proposedOffice(t)
	o.EditPull(1, "Tighten", strings.Replace(o.Pull(1).Body, "cinch v1", "cinch v2", 1))
	o.fails("newer cinch")
}

func TestACommandInTheClosingRunDeclinesNothing(t *testing.T) {
	o := proposedOffice(t)
	across := o.upload(acrossTeams(looseRules...))
	o.has(o.say(1, "/cinch accept "+o.id("view")), "Could not add")
	o.equal("open", len(o.open()), 0)
	o.DeleteArtifact(across)
	o.schedule()
	o.proposes(2, looseRules...)
}

func TestAClauseThatNoPullRequestBroughtCanBeRejected(t *testing.T) {
	o := newOffice(t)
	rules := strings.Replace(officeFiles("")["office.cedar"], ");", ")\n// cinch 0a1b2c3: written on a laptop\nwhen { "+sameTeam+" };", 1)
	o.Push("kim", trunk, githubtest.Files{"office.cedar": rules})
	o.schedule()
	o.has(o.say(1, "/cinch reject 0a1b2c3"), "Rejected `0a1b2c3` on `copy`", "still applies")
	o.equal("condition", o.rejections(o.Pull(1).Head)[0].Condition, sameTeam)
}

func TestTheRunForAnotherCommentHandlesAWaitingCommand(t *testing.T) {
	o := proposedOffice(t)
	o.Comment("kim", 1, "/cinch reject "+o.id("view"))
	fork := o.Fork("mallory")
	fork.Push("mallory", "edit", githubtest.Files{"x": "y"})
	other := o.OpenPull("mallory", fork, "edit", "")
	o.must(o.try(o.CommentEvent(other, o.Review("kim", other, "/cinch refresh"))))
	o.wroteNothing()
	o.say(other, "What is /cinch?")
	o.Close(other)
	o.proposes(1, "copy", "edit", "print", "share")
}
