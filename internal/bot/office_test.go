package bot_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cedar-cinch/cinch/internal/bot"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

const (
	trunk     = githubtest.DefaultBranch
	botBranch = "cinch/tighten"

	officeSettings = "# Our settings.\nversion: 1\n\nsince: all   # the logs are old\nlogs: artifact://access-*\n"
	sameTeam       = "principal.team == resource.team"
	staff          = 16
)

// Each of these actions has a rule of its name that allows it to all, though people keep to their team's files.
// So does purge, but for one request, which makes its condition a suggestion.
var looseRules = []string{"copy", "edit", "print", "share", "view"}

func allRules() []string { return append(slices.Clone(looseRules), "purge") }

func officeFiles(dir string) githubtest.Files { return filesFor(dir, allRules()) }

func filesFor(dir string, actions []string) githubtest.Files {
	var entities, rules []string
	for i := range staff {
		entities = append(entities,
			fmt.Sprintf(`{"uid":{"type":"Clerk","id":"clerk%d"},"attrs":{"team":{"type":"Team","id":"team%d"}},"parents":[]}`, i, i/4),
			fmt.Sprintf(`{"uid":{"type":"File","id":"file%d"},"attrs":{"team":{"type":"Team","id":"team%d"}},"parents":[]}`, i, i/4))
	}
	for _, action := range actions {
		rules = append(rules, fmt.Sprintf("@id(%q)\npermit (principal, action == Action::%q, resource);\n", action, action))
	}
	return githubtest.Files{
		dir + "cinch.yaml": officeSettings, dir + "office.cedar": strings.Join(rules, "\n"),
		dir + "entities.json": "[" + strings.Join(entities, ",\n") + "]",
		dir + "schema.cedarschema": "entity Team;\nentity Clerk { team: Team };\nentity File { team: Team };\n" +
			"action " + strings.Join(actions, ", ") + " appliesTo { principal: Clerk, resource: File };\n",
	}
}

func logLine(day, clerk int, action string, file int) string {
	return fmt.Sprintf(`{"time":"2026-01-%02dT09:00:00Z","principal":"Clerk::\"clerk%d\"","action":"Action::\"%s\"",`+
		`"resource":"File::\"file%d\"","context":{},"decision":"allow"}`+"\n", day, clerk, action, file)
}

// officeLog returns three weeks of requests, a line each.
func officeLog() []string { return logFor(allRules()) }

func logFor(actions []string) (lines []string) {
	for i := range staff {
		for _, action := range actions {
			lines = append(lines, logLine(i+9, i, action, i), logLine(i+9, i, action, i^1))
		}
	}
	if slices.Contains(actions, "purge") {
		lines = append(lines, logLine(30, 0, "purge", staff-1))
	}
	return lines
}

// acrossTeams returns requests that show an action to be in use on everybody's files.
func acrossTeams(actions ...string) (log string) {
	for _, action := range actions {
		for i := range staff {
			log += logLine(25, i, action, (i+4)%staff) + logLine(26, i, action, (i+13)%staff)
		}
	}
	return log
}

// An office is a repository with the loose rules, its people, and the last run in it.
type office struct {
	*testing.T
	*githubtest.Repository
	server *githubtest.Server
	// env replaces variables of the runner.
	inputs, env map[string]string

	job   githubtest.Job
	log   string
	slept []time.Duration
}

// emptyOffice has neither files nor logs. Kim and Lee may write, and Pat may only read.
func emptyOffice(t *testing.T) *office {
	server := githubtest.New(t)
	o := &office{T: t, Repository: server.Repo, server: server, inputs: map[string]string{}}
	o.Grant("kim", "write")
	o.Grant("lee", "admin")
	o.Grant("pat", "read")
	return o
}

func newOffice(t *testing.T) *office { return officeWith(t, allRules()) }

// officeWith has only some of the rules.
func officeWith(t *testing.T, rules []string) *office {
	o := emptyOffice(t)
	o.Push("kim", trunk, filesFor("", rules))
	o.upload(strings.Join(logFor(rules), ""))
	return o
}

// proposedOffice has had its first run.
func proposedOffice(t *testing.T) *office {
	o := newOffice(t)
	o.schedule()
	return o
}

func (o *office) upload(log string) int64 {
	return o.AddArtifact(githubtest.Artifact{Name: "access-log", Files: map[string]string{"log.jsonl": log}})
}

func (o *office) try(event githubtest.Event) error {
	o.server.Reset()
	o.job, o.slept = o.Job(event, o.inputs), nil
	maps.Copy(o.job.Env, o.env)
	var log bytes.Buffer
	err := bot.Run(o.Context(), bot.Options{Getenv: o.job.Getenv, Log: &log, Sleep: func(_ context.Context, d time.Duration) error {
		o.slept = append(o.slept, d)
		return nil
	}})
	o.log = log.String()
	return err
}

func (o *office) trySchedule() error { return o.try(o.BranchEvent("schedule", trunk)) }

func (o *office) must(err error) {
	o.Helper()
	if err != nil {
		o.Fatalf("%v\n%s", err, o.log)
	}
}

func (o *office) schedule() {
	o.Helper()
	o.must(o.trySchedule())
}

// say comments as Kim, runs the workflow for it, and returns the last comment in the conversation.
func (o *office) say(number int, text string) string {
	o.Helper()
	o.must(o.try(o.CommentEvent(number, o.Comment("kim", number, text))))
	comments := o.Pull(number).Comments
	return comments[len(comments)-1].Body
}

// fails runs the schedule, which must stop with these words and write nothing.
func (o *office) fails(parts ...string) {
	o.Helper()
	err := o.trySchedule()
	if err == nil {
		o.Fatalf("the run passed:\n%s", o.log)
	}
	o.has(err.Error(), parts...)
	o.wroteNothing()
}

func (o *office) wroteNothing() {
	o.Helper()
	if writes := o.server.Writes(); len(writes) > 0 {
		o.Fatalf("the run wrote: %q", writes)
	}
}

// settled checks that one more run finds nothing to do.
func (o *office) settled() {
	o.Helper()
	o.schedule()
	o.wroteNothing()
}

func (o *office) has(text string, parts ...string) {
	o.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			o.Errorf("missing %q in\n%s", part, text)
		}
	}
}

func (o *office) lacks(text string, parts ...string) {
	o.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			o.Errorf("found %q in\n%s", part, text)
		}
	}
}

func (o *office) equal(what string, got, want any) {
	o.Helper()
	if g, w := fmt.Sprint(got), fmt.Sprint(want); g != w {
		o.Fatalf("%s: got\n%s\nwant\n%s", what, g, w)
	}
}

// open returns the pull requests that are open.
func (o *office) open() []githubtest.Pull {
	return slices.DeleteFunc(o.Pulls(), func(p githubtest.Pull) bool { return !p.Open })
}

var addedClause = regexp.MustCompile(`@id\("(\w+)"\)\npermit [^;]*?// cinch (\w{7}):`)

// clauses returns the id of the first of cinch's clauses on each rule of a commit.
func (o *office) clauses(sha string) map[string]string {
	ids := map[string]string{}
	for _, found := range addedClause.FindAllStringSubmatch(o.Files(sha)["office.cedar"], -1) {
		ids[found[1]] = found[2]
	}
	return ids
}

// id returns that of a rule's change in the first pull request, or of the suggestion for purge.
func (o *office) id(rule string) string {
	o.Helper()
	found := regexp.MustCompile("`(\\w{7})` " + rule + " in ").FindStringSubmatch(o.Pull(1).Body)
	if found == nil {
		o.Fatalf("no id for %s in\n%s", rule, o.Pull(1).Body)
	}
	return found[1]
}

// proposes checks that one pull request is open, with a clause and a review comment for just these rules.
func (o *office) proposes(number int, rules ...string) githubtest.Pull {
	o.Helper()
	open := o.open()
	if len(open) != 1 || open[0].Number != number {
		o.Fatalf("want only #%d open, got %d of %d\n%s", number, len(open), len(o.Pulls()), o.log)
	}
	p := open[0]
	added := o.clauses(p.Head)
	for rule := range o.clauses(o.Head(p.Base)) {
		delete(added, rule)
	}
	o.equal("tightened rules", slices.Sorted(maps.Keys(added)), rules)
	for _, id := range added {
		o.thread(p, id)
	}
	o.equal("commits", o.History(p.Head)[1], o.Head(p.Base))
	return p
}

// thread returns the one review comment on a change.
func (o *office) thread(p githubtest.Pull, id string) githubtest.Comment {
	o.Helper()
	found := slices.DeleteFunc(slices.Clone(p.LineComments), func(c githubtest.Comment) bool {
		return c.ReplyTo != 0 || !strings.Contains(c.Body, "key="+id)
	})
	if len(found) != 1 {
		o.Fatalf("%d review comments on %s", len(found), id)
	}
	return found[0]
}

func (o *office) rejections(sha string) []config.Rejection {
	o.Helper()
	layer, err := config.Parse("cinch.yaml", []byte(o.Files(sha)["cinch.yaml"]))
	o.must(err)
	settings, err := config.Resolve(layer)
	o.must(err)
	return settings.Rejected
}

// written returns all that cinch has put on GitHub and in the last job.
func (o *office) written() string {
	all := []string{o.log, o.job.Summary(), fmt.Sprint(o.job.Outputs())}
	for _, p := range o.Pulls() {
		all = append(all, p.Title, p.Body, o.Message(p.Head))
		for _, c := range ours(slices.Concat(p.Comments, p.LineComments, p.Reviews)) {
			all = append(all, c.Body)
		}
	}
	return strings.Join(all, "\n")
}

func ours(comments []githubtest.Comment) []githubtest.Comment {
	return slices.DeleteFunc(slices.Clone(comments), func(c githubtest.Comment) bool { return !strings.HasSuffix(c.Author, "[bot]") })
}
