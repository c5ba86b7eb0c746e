package bot_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

var lives = flag.Int("lives", 4, "how many random lives of a pull request to play")

// A life is an office in which people act at random, with a model of what they have a right to expect.
type life struct {
	*office
	random *rand.Rand
	ids    map[string]string
	story  []string

	// across holds the artifacts that justify a loose rule, by rule.
	across map[string]int64
	// rejected holds each rule's last command, and declined the rules whose change a person closed or reverted.
	rejected, declined map[string]bool
	// theirs is the commit of a person that the branch must hold, and commands counts those by pull request.
	theirs   string
	commands map[int]int
}

func TestRandomLivesKeepTheInvariants(t *testing.T) {
	for seed := range uint64(*lives) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			manyRuns(t)
			l := &life{
				office: proposedOffice(t), random: rand.New(rand.NewPCG(seed, 0)),
				across: map[string]int64{}, rejected: map[string]bool{}, declined: map[string]bool{}, commands: map[int]int{},
			}
			if seed > 0 {
				l.server.Brief()
			}
			l.ids = l.clauses(l.Head(botBranch))
			t.Cleanup(func() {
				if t.Failed() {
					t.Log(strings.Join(l.story, "\n"))
				}
			})
			steps := []func(){l.run, l.run, l.run, l.crash, l.crash, l.command, l.command, l.command, l.newLogs, l.newLogs, l.moveBase, l.push, l.close, l.merge, l.revert, l.deleteBranch}
			for range 50 {
				steps[l.random.IntN(len(steps))]()
				if len(l.open()) > 1 || (l.theirs != "" && !slices.Contains(l.History(l.Head(botBranch)), l.theirs)) {
					t.Fatal("two pull requests are open, or a person's commit is lost")
				}
			}
			l.run()
		})
	}
}

func (l *life) tell(words ...any) {
	l.story = append(l.story, strings.TrimSpace(fmt.Sprintln(words...)))
}

func (l *life) anyRule() string { return looseRules[l.random.IntN(len(looseRules))] }

func (l *life) last() githubtest.Pull { return l.Pull(len(l.Pulls())) }

// run completes a run, after which all must be as the model has it.
func (l *life) run() {
	l.tell("run")
	l.schedule()
	for _, p := range l.Pulls() {
		l.equal(fmt.Sprint("answers on #", p.Number), strings.Count(fmt.Sprint(ours(p.Comments)), "cinch v1 answer"), l.commands[p.Number])
		seen := map[string]bool{}
		for _, c := range ours(slices.Concat(p.Comments, p.LineComments)) {
			l.equal("a repeated comment: "+c.Body, seen[c.Body], false)
			seen[c.Body] = true
		}
	}
	if l.theirs == "" {
		l.checkProposal()
	}
	l.settled()
}

func (l *life) checkProposal() {
	var wanted []string
	merged := l.clauses(l.Head(trunk))
	for _, rule := range looseRules {
		if l.across[rule] == 0 && merged[rule] == "" && !l.rejected[rule] && !l.declined[rule] {
			wanted = append(wanted, rule)
		}
	}
	open := l.open()
	if len(wanted) == 0 && len(open) == 0 {
		return
	}
	p := l.proposes(l.last().Number, wanted...)
	recorded := l.rejections(p.Head)
	for rule, id := range l.ids {
		l.equal("the record of rejecting "+rule, slices.ContainsFunc(recorded, func(r config.Rejection) bool { return r.ID == id }), l.rejected[rule])
	}
}

// crash starts a run that dies at some call.
func (l *life) crash() {
	at, after := 15+l.random.IntN(25), l.random.IntN(2) == 0
	l.tell("crash at", at, after)
	l.server.Intercept(func(n int, _ *http.Request) *githubtest.Fault {
		if n < at {
			return nil
		}
		return &githubtest.Fault{Status: http.StatusBadGateway, After: after && n == at}
	})
	_ = l.trySchedule() // it passes if it needs fewer calls
	l.server.Intercept(nil)
}

func (l *life) command() {
	rule, verb, on := l.anyRule(), []string{"reject", "unreject", "unreject"}[l.random.IntN(3)], l.last().Number
	l.tell(verb, rule, "on", on)
	l.Comment("kim", on, "/cinch "+verb+" "+l.ids[rule])
	l.commands[on]++
	if l.rejected[rule] = verb == "reject"; verb == "unreject" {
		delete(l.declined, rule)
	}
}

func (l *life) newLogs() {
	rule := l.anyRule()
	l.tell("logs change for", rule)
	if l.across[rule] == 0 {
		l.across[rule] = l.upload(acrossTeams(rule))
	} else {
		l.DeleteArtifact(l.across[rule])
		delete(l.across, rule)
	}
}

func (l *life) moveBase() {
	l.tell("the base moves")
	l.Push("lee", trunk, githubtest.Files{"other.txt": fmt.Sprint(len(l.story))})
}

func (l *life) push() {
	if l.last().Open {
		l.tell("a person pushes")
		l.theirs = l.Push("lee", botBranch, githubtest.Files{"notes.txt": fmt.Sprint(len(l.story))})
	}
}

// decline notes the changes that a pull request showed to the person who ends it.
func (l *life) decline(p githubtest.Pull) {
	for rule, id := range l.ids {
		l.declined[rule] = l.declined[rule] || strings.Contains(p.Body, "\n| `"+id+"` |")
	}
}

func (l *life) close() {
	if p := l.last(); p.Open {
		l.tell("close", p.Number)
		l.decline(p)
		l.Close(p.Number)
	}
}

func (l *life) merge() {
	if p := l.last(); p.Open && l.Merge("lee", p.Number) {
		l.tell("merge", p.Number)
		l.decline(p)
		l.theirs = ""
	}
}

// revert takes all of cinch's clauses out again.
func (l *life) revert() {
	l.tell("revert")
	l.Push("lee", trunk, githubtest.Files{"office.cedar": officeFiles("")["office.cedar"]})
}

func (l *life) deleteBranch() {
	if !l.last().Open {
		l.tell("delete the branch")
		l.SetBranch(botBranch, "")
		l.theirs = ""
	}
}
