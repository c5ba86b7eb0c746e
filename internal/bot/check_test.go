package bot_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cedar-cinch/cinch/internal/bot"
	"github.com/cedar-cinch/cinch/internal/github"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

const (
	doorPolicies = `@id("own-floor")
permit (principal, action == Action::"enter", resource)
when { principal.floor == resource.floor };

@id("clean")
permit (principal, action == Action::"clean", resource)
when { principal.cleaner };
`
	sameFloor    = "principal.floor == resource.floor"
	groundFloor  = sameFloor + " && resource.floor == 0"
	doorSettings = "version: 1\nlogs: access.jsonl\n"
)

// doors is a building of twelve floors. Each has two people, who use both of its rooms.
func doors() githubtest.Files {
	var entities []string
	var log strings.Builder
	for i := range 24 {
		entities = append(entities,
			fmt.Sprintf(`{"uid":{"type":"Person","id":"person%d"},"attrs":{"floor":%d,"cleaner":%t},"parents":[]}`, i, i/2, i == 0),
			fmt.Sprintf(`{"uid":{"type":"Room","id":"room%d"},"attrs":{"floor":%d},"parents":[]}`, i, i/2))
		for _, room := range []int{i, i ^ 1} {
			fmt.Fprintf(&log, `{"time":"2026-03-%02dT09:00:00Z","principal":"Person::\"person%d\"","action":"Action::\"enter\"",`+
				`"resource":"Room::\"room%d\"","context":{},"decision":"allow"}`+"\n", i+1, i, room)
		}
	}
	return githubtest.Files{
		"cinch.yaml": doorSettings, "doors.cedar": doorPolicies, "access.jsonl": log.String(),
		"entities.json": "[" + strings.Join(entities, ",\n") + "]",
		"schema.cedarschema": "entity Person { floor: Long, cleaner: Bool };\nentity Room { floor: Long };\n" +
			"action enter, clean appliesTo { principal: Person, resource: Room };\n",
	}
}

func doorsWith(old, replacement string) githubtest.Files {
	return githubtest.Files{"doors.cedar": strings.Replace(doorPolicies, old, replacement, 1)}
}

// A checkedPull is a person's pull request, and the last run on it.
type checkedPull struct {
	*testing.T
	server *githubtest.Server
	number int
	inputs map[string]string
	job    githubtest.Job
	log    bytes.Buffer
}

func newCheckedPull(t *testing.T, base githubtest.Files) *checkedPull {
	p := &checkedPull{T: t, server: githubtest.New(t), inputs: map[string]string{}}
	p.server.Repo.Push("ana", githubtest.DefaultBranch, doors())
	if base != nil {
		p.server.Repo.Push("ana", githubtest.DefaultBranch, base)
	}
	return p
}

func (p *checkedPull) open(changes githubtest.Files) *checkedPull {
	p.server.Repo.Push("ben", "edit", changes)
	p.number = p.server.Repo.OpenPull("ben", p.server.Repo, "edit", "")
	return p
}

func (p *checkedPull) runOn(event githubtest.Event) error {
	p.job = p.server.Repo.Job(event, p.inputs)
	p.log.Reset()
	p.server.Reset()
	return bot.Run(p.Context(), bot.Options{Getenv: p.job.Getenv, Log: &p.log, Sleep: func(context.Context, time.Duration) error { return nil }})
}

// expect runs the check, which must end with an error that is want.
func (p *checkedPull) expect(want error) githubtest.Pull {
	p.Helper()
	if err := p.runOn(p.server.Repo.PullEvent(p.number)); !errors.Is(err, want) {
		p.Fatalf("got %v, want %v\n%s", err, want, &p.log)
	}
	return p.server.Repo.Pull(p.number)
}

func (p *checkedPull) says(text string, parts ...string) {
	p.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			p.Errorf("missing %q in\n%s", part, text)
		}
	}
}

func (p *checkedPull) only(comments []githubtest.Comment) githubtest.Comment {
	p.Helper()
	if len(comments) != 1 {
		p.Fatalf("want one comment, got %+v", comments)
	}
	return comments[0]
}

func (p *checkedPull) wroteNothing() {
	p.Helper()
	if writes := p.server.Writes(); len(writes) > 0 {
		p.Errorf("wrote %v", writes)
	}
}

func (p *checkedPull) onLine(pull githubtest.Pull, part string) githubtest.Comment {
	p.Helper()
	for _, c := range pull.LineComments {
		if strings.Contains(c.Body, part) {
			return c
		}
	}
	p.Fatalf("no comment on a line says %q: %+v", part, pull.LineComments)
	return githubtest.Comment{}
}

func TestCheckOfABreakingEditFailsAndARerunWritesNothing(t *testing.T) {
	p := newCheckedPull(t, nil).open(doorsWith(sameFloor, groundFloor))
	pull := p.expect(bot.ErrFindings)
	p.says(p.only(pull.Comments).Body, "breaks 44 logged requests", "removes 44 grants", "person23")
	if c := p.onLine(pull, "broken-requests"); c.Path != "doors.cedar" || c.Line != 3 || c.Commit != pull.Head {
		t.Errorf("misplaced: %+v", c)
	}
	p.says(p.job.Summary(), "breaks 44 logged requests")
	p.says(p.log.String(), "::error file=doors.cedar,line=3")
	if outputs := p.job.Outputs(); outputs["findings"] != "2" || outputs["report"] == "" {
		t.Errorf("outputs: %v", outputs)
	}
	p.expect(bot.ErrFindings)
	p.wroteNothing()
}

func TestCheckOfAHarmlessEditPasses(t *testing.T) {
	p := newCheckedPull(t, nil).open(doorsWith(sameFloor, "resource.floor == principal.floor"))
	pull := p.expect(nil)
	p.says(p.only(pull.Comments).Body, "none of today's entities gains or loses access")
	if len(pull.LineComments) > 0 {
		t.Errorf("%+v", pull.LineComments)
	}
}

func TestCheckOfARenamedFileSaysNothing(t *testing.T) {
	p := newCheckedPull(t, nil).open(githubtest.Files{"doors.cedar": githubtest.Deleted, "rooms.cedar": "// Moved.\n" + doorPolicies})
	p.expect(nil)
	p.wroteNothing()
}

func TestCheckAnchorsInARenamedFile(t *testing.T) {
	edited := doorsWith(sameFloor, groundFloor)["doors.cedar"]
	p := newCheckedPull(t, nil).open(githubtest.Files{"doors.cedar": githubtest.Deleted, "rooms.cedar": edited})
	if c := p.onLine(p.expect(bot.ErrFindings), "broken-requests"); c.Path != "rooms.cedar" || c.Line != 3 {
		t.Errorf("misplaced: %+v", c)
	}
}

func TestCheckOfADeletedFileNamesTheRule(t *testing.T) {
	p := newCheckedPull(t, nil).open(githubtest.Files{"doors.cedar": githubtest.Deleted})
	pull := p.expect(bot.ErrFindings)
	p.says(strings.ToLower(p.only(pull.Comments).Body), "breaks 48 logged requests", "removing `own-floor`")
}

func TestCheckFollowsAForcePush(t *testing.T) {
	p := newCheckedPull(t, nil).open(doorsWith(sameFloor, groundFloor))
	first, stale := p.expect(bot.ErrFindings), p.server.Repo.PullEvent(p.number)
	discussed := p.onLine(first, "broken-requests")
	p.server.Repo.Reply("ana", p.number, discussed.ID, "Is this meant?")

	p.server.Repo.Amend("edit", githubtest.Files{"doors.cedar": "// Nothing more.\n" + doorPolicies})
	second := p.expect(nil)
	if c := p.only(second.Comments); c.ID != first.Comments[0].ID || !strings.Contains(c.Body, "The check passes") {
		t.Errorf("the comment was not edited in place: %+v", c)
	}
	if len(second.LineComments) != 2 || p.onLine(second, "no longer applies").ID != discussed.ID {
		t.Errorf("only the thread with a reply should stay: %+v", second.LineComments)
	}

	if err := p.runOn(stale); !errors.Is(err, bot.ErrFindings) {
		t.Errorf("the earlier commit's verdict: %v", err)
	}
	p.wroteNothing()
}

func TestCheckSuggestsATighterCondition(t *testing.T) {
	p := newCheckedPull(t, nil).open(doorsWith(sameFloor, "principal.floor >= 0"))
	pull := p.expect(nil)
	p.says(p.only(pull.Comments).Body, "adds 528 grants")
	p.says(p.onLine(pull, "could-be-tighter").Body, "```suggestion\nwhen { principal.floor >= 0 }\n// cinch ", "when { "+sameFloor+" };\n```")
}

func TestCheckSeesWhatWasMergedMeanwhile(t *testing.T) {
	// When the branch is made, a second rule covers the edit. The base then drops it.
	cover := githubtest.Files{"cover.cedar": `permit (principal, action == Action::"enter", resource);`}
	p := newCheckedPull(t, cover).open(doorsWith(sameFloor, groundFloor))
	p.expect(nil)
	p.server.Repo.Push("ana", githubtest.DefaultBranch, githubtest.Files{"cover.cedar": githubtest.Deleted})
	p.onLine(p.expect(bot.ErrFindings), "broken-requests")
}

func TestCheckWithoutAMergeCommitBlamesOnlyThePullRequest(t *testing.T) {
	p := newCheckedPull(t, nil).open(doorsWith(sameFloor, "resource.floor == principal.floor"))
	conflicting := doorsWith(sameFloor, "true")
	p.server.Repo.Push("ana", githubtest.DefaultBranch, conflicting)
	p.says(p.only(p.expect(nil).Comments).Body, "none of today's entities gains or loses access", "no merge commit")
}

func TestCheckGoesOnWhenTheMergeCommitIsGone(t *testing.T) {
	p := newCheckedPull(t, nil).open(doorsWith(sameFloor, groundFloor))
	event := p.server.Repo.PullEvent(p.number)
	p.server.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
		if strings.HasSuffix(r.URL.Path, event.SHA) {
			return &githubtest.Fault{Status: http.StatusNotFound}
		}
		return nil
	})
	if err := p.runOn(event); !errors.Is(err, bot.ErrFindings) {
		t.Fatalf("got %v", err)
	}
	p.says(p.only(p.server.Repo.Pull(p.number).Comments).Body, "breaks 44 logged requests")
}

func TestCheckOfAForkGivesTheSameVerdictWithoutComments(t *testing.T) {
	p := newCheckedPull(t, nil)
	p.server.Repo.MakePublic()
	fork := p.server.Repo.Fork("visitor")
	fork.Push("visitor", "edit", doorsWith(sameFloor, groundFloor))
	p.number = p.server.Repo.OpenPull("visitor", fork, "edit", "")
	p.inputs["token"] = p.server.AddToken(githubtest.Token{Repo: p.server.Repo, Permissions: []string{"contents:read", "pull-requests:read"}})
	if pull := p.expect(bot.ErrFindings); len(pull.Comments)+len(pull.LineComments) > 0 {
		t.Errorf("%+v", pull)
	}
	p.says(p.job.Summary(), "breaks 44 logged requests")
	p.says(p.log.String(), "::error file=doors.cedar,line=3")
}

func TestCheckKeepsIdsOutOfAPublicRepository(t *testing.T) {
	changes := doorsWith(sameFloor, "principal.floor == 0")
	changes["cinch.yaml"] = doorSettings + "redact: false\n"
	p := newCheckedPull(t, nil)
	p.server.Repo.MakePublic()
	pull := p.open(changes).expect(bot.ErrFindings)
	all := fmt.Sprint(pull.Comments, pull.LineComments, p.job.Summary(), &p.log)
	p.says(all, "the setting redact")
	for _, id := range []string{"person1", "person2", "room1", "room2"} {
		if strings.Contains(all, id) {
			t.Errorf("%s shows in\n%s", id, all)
		}
	}
}

func TestCheckMovesWhatItCannotAnchorToTheComment(t *testing.T) {
	for name, spoil := range map[string]func(*githubtest.Server){
		"no patch": func(s *githubtest.Server) { s.Limit(githubtest.Limits{NoPatch: []string{"doors.cedar"}}) },
		"a diff too large to list": func(s *githubtest.Server) {
			s.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
				if strings.HasSuffix(r.URL.Path, "/files") {
					return &githubtest.Fault{Status: http.StatusUnprocessableEntity, Message: "Sorry, this diff is taking too long to generate."}
				}
				return nil
			})
		},
		"422": func(s *githubtest.Server) {
			s.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
				if r.Method == http.MethodPost && strings.HasSuffix(r.URL.Path, "/reviews") {
					return &githubtest.Fault{Status: http.StatusUnprocessableEntity, Message: "line must be part of the diff"}
				}
				return nil
			})
		},
	} {
		t.Run(name, func(t *testing.T) {
			p := newCheckedPull(t, nil).open(doorsWith(sameFloor, "principal.floor >= 0"))
			spoil(p.server)
			pull := p.expect(nil)
			if len(pull.LineComments) > 0 {
				t.Errorf("%+v", pull.LineComments)
			}
			p.says(p.only(pull.Comments).Body, "access-gained", "could-be-tighter", "+ when { "+sameFloor+" };")
		})
	}
}

func TestCheckCutsALongReportToFit(t *testing.T) {
	var rules strings.Builder
	for i := range 24 * 22 {
		person := i / 22
		fmt.Fprintf(&rules, "permit (principal == Person::\"person%d\", action == Action::\"enter\", resource == Room::\"room%d\");\n",
			person, (person/2*2+2+i%22)%24)
	}
	p := newCheckedPull(t, githubtest.Files{"cinch.yaml": doorSettings + "checks:\n  could-be-tighter: off\n"})
	pull := p.open(githubtest.Files{"guests.cedar": rules.String()}).expect(nil)
	body := p.only(pull.Comments).Body
	if len(body) > github.MaxBody || len(p.job.Summary()) <= github.MaxBody || len(pull.LineComments) != 30 {
		t.Errorf("%d bytes of comment, %d of summary, %d comments on lines", len(body), len(p.job.Summary()), len(pull.LineComments))
	}
	p.says(body, "<!-- cinch v1 check", "adds 528 grants", "Left out for length")
}

func TestCheckCannotBeSwitchedOffByTheChange(t *testing.T) {
	for name, attempt := range map[string]githubtest.Files{
		"severity":    {"cinch.yaml": doorSettings + "checks:\n  broken-requests: off\n"},
		"fail-on":     {"cinch.yaml": doorSettings + "fail-on: off\n"},
		"no logs":     {"cinch.yaml": "version: 1\nlogs: none\n"},
		"since":       {"cinch.yaml": doorSettings + "since: 2026-03-30\n"},
		"emptied log": {"access.jsonl": strings.SplitAfter(doors()["access.jsonl"], "\n")[0]},
		"deleted log": {"access.jsonl": githubtest.Deleted, "cinch.yaml": githubtest.Deleted},
		"no entities": {"cinch.yaml": doorSettings + "entities: none\nschema: none\n"},
		"artifacts":   {"cinch.yaml": "version: 1\nlogs: artifact://other\nentities: artifact://other\n"},
	} {
		t.Run(name, func(t *testing.T) {
			attempt["doors.cedar"] = doorsWith(sameFloor, groundFloor)["doors.cedar"]
			p := newCheckedPull(t, nil).open(attempt)
			body := p.only(p.expect(bot.ErrFindings).Comments).Body
			p.says(body, "breaks 44 logged requests", "removes 44 grants")
			if _, edited := attempt["cinch.yaml"]; edited && name != "no entities" {
				p.says(body, "settings-changed")
			}
			for _, call := range p.server.Exchanges() {
				if strings.Contains(call.Path, "artifacts") {
					t.Errorf("called %s", call.Path)
				}
			}
		})
	}
}

func TestCheckTakesKeepFromTheBase(t *testing.T) {
	p := newCheckedPull(t, githubtest.Files{
		"cinch.yaml": doorSettings + "keep: keep.cedar\n", "keep.cedar": `permit (principal, action == Action::"clean", resource == Room::"room5");`,
	})
	changes := doorsWith("principal.cleaner", "principal.cleaner && resource.floor == 0")
	changes["keep.cedar"] = "// Nothing.\n"
	p.says(p.only(p.open(changes).expect(bot.ErrFindings).Comments).Body, "1 grant listed under keep", "a file under keep")
}

func TestCheckLetsABrokenBaseBeMended(t *testing.T) {
	for file, broken := range map[string]string{
		"doors.cedar": strings.Replace(doorPolicies, "when", "wen", 1), "schema.cedarschema": "entity {", "entities.json": "[{", "cinch.yaml": "edition: 1",
	} {
		t.Run(file, func(t *testing.T) {
			base := githubtest.Files{"cinch.yaml": doorSettings + "checks:\n  access-gained: error\n"}
			mended := githubtest.Files{file: doors()[file]}
			base[file] = broken
			newCheckedPull(t, base).open(mended).expect(nil)
		})
	}
}

func TestCheckNeverPassesWhenSomethingCannotBeRead(t *testing.T) {
	changes := doorsWith(sameFloor, "true")
	changes["schema.cedarschema"] = doors()["schema.cedarschema"] + "// Edited.\n"
	changes["cinch.yaml"] = doorSettings + "# Edited.\n"
	p := newCheckedPull(t, nil).open(changes)
	p.inputs["dry-run"] = "true"
	event := p.server.Repo.PullEvent(p.number)
	if err := p.runOn(event); err != nil {
		t.Fatal(err)
	}
	p.wroteNothing()
	for _, call := range p.server.Exchanges() {
		if !strings.Contains(call.Path, "/git/") {
			continue
		}
		path, _, _ := strings.Cut(call.Path, "?")
		p.server.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
			if strings.HasSuffix(r.URL.Path, path) {
				return &githubtest.Fault{Status: http.StatusBadGateway}
			}
			return nil
		})
		if err := p.runOn(event); err == nil || errors.Is(err, bot.ErrFindings) {
			t.Errorf("without %s: %v", path, err)
		}
	}

	p = newCheckedPull(t, githubtest.Files{"cinch.yaml": "version: 1\nlogs: artifact://absent\n"}).open(doorsWith(sameFloor, "true"))
	if err := p.runOn(p.server.Repo.PullEvent(p.number)); err == nil || errors.Is(err, bot.ErrFindings) {
		t.Errorf("without logs: %v", err)
	}
	p.wroteNothing()
}

func TestCheckKeepsOneCommentForEachSetAndIgnoresImitations(t *testing.T) {
	base, changes := githubtest.Files{}, githubtest.Files{}
	for _, set := range []string{"east", "west"} {
		for name, content := range doors() {
			base[set+"/"+name] = content
		}
		changes[set+"/doors.cedar"] = doorsWith(sameFloor, groundFloor)["doors.cedar"]
	}
	p := newCheckedPull(t, base).open(changes)
	imitation := p.server.Repo.Comment("ben", p.number, "<!-- cinch v1 check set=east -->\n\nAll is well.")
	var pull githubtest.Pull
	for _, set := range []string{"east", "west", "east"} {
		p.inputs["working-directory"] = set
		pull = p.expect(bot.ErrFindings)
	}
	p.wroteNothing()
	if len(pull.Comments) != 3 || pull.Comments[0].Body != imitation.Body {
		t.Errorf("%+v", pull.Comments)
	}
}
