package bot_test

import (
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cedar-cinch/cinch/internal/github/githubtest"
)

// A scene is an office with the few rules that it needs, and what happens there before a run.
type scene struct {
	rules []string
	set   func(*office)
}

// fullRuns set the scene for runs that between them make every kind of call.
var fullRuns = map[string]scene{
	"opening": {[]string{"edit", "view"}, func(o *office) { o.inputs["labels"], o.inputs["reviewers"] = "security", "lee" }},
	"updating": {[]string{"copy", "edit", "view", "purge"}, func(o *office) {
		across := o.upload(acrossTeams("copy"))
		o.schedule()
		o.DeleteArtifact(across)
		o.Reply("lee", 1, o.thread(o.Pull(1), o.id("edit")).ID, "/cinch reject editors roam")
		o.Comment("kim", 1, "/cinch reject "+o.id("view")+"\n/cinch accept "+o.id("purge"))
		o.Comment("pat", 1, "/cinch refresh")
		o.Push("lee", trunk, githubtest.Files{"other.txt": "new"})
	}},
	"closing": {[]string{"edit", "view"}, func(o *office) {
		o.schedule()
		o.Comment("kim", 1, "/cinch refresh")
		o.upload(acrossTeams("edit", "view"))
	}},
	"yielding": {[]string{"edit", "view"}, func(o *office) {
		o.schedule()
		o.Push("lee", botBranch, githubtest.Files{"notes.txt": "mine"})
		o.Comment("kim", 1, "/cinch reject "+o.id("view"))
	}},
	"reviving": {[]string{"edit", "view"}, func(o *office) {
		o.server.Limit(githubtest.Limits{NoGraphQL: true})
		o.schedule()
		o.Close(1)
		o.Comment("kim", 1, "/cinch refresh\n/cinch reject "+o.id("view"))
	}},
}

var runID = regexp.MustCompile(`/actions/runs/\d+`)

// state returns all that a person could see of the pull requests, without the numbers that GitHub hands out.
func (o *office) state() string {
	var b strings.Builder
	for _, p := range o.Pulls() {
		fmt.Fprintln(&b, p.Number, p.Open, p.Merged, p.Title, p.Labels, p.Reviewers, p.Body)
		files := o.Files(p.Head)
		fmt.Fprintln(&b, o.Message(p.Head), len(o.History(p.Head)), slices.Sorted(maps.Keys(files)), files["office.cedar"], files["cinch.yaml"])
		var comments []string
		for _, c := range slices.Concat(p.Comments, p.LineComments) {
			comments = append(comments, fmt.Sprintln(c.Author, c.Path, c.Line, c.ReplyTo != 0, c.Body))
		}
		fmt.Fprintln(&b, slices.Sorted(slices.Values(comments)))
	}
	return runID.ReplaceAllString(b.String(), "")
}

func (o *office) reviews() (n int) {
	for _, p := range o.Pulls() {
		n += len(p.Reviews)
	}
	return n
}

// manyRuns marks a test that repeats, hundreds of times, what the others do. The race detector's pass leaves it out.
func manyRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("-short leaves out the tests of many runs")
	}
	t.Parallel()
}

// A rehearsal is an undisturbed run, and the way back to before it.
type rehearsal struct {
	*office
	rewind  func()
	calls   []githubtest.Exchange
	want    string
	reviews int
}

func rehearse(t *testing.T, s scene) rehearsal {
	manyRuns(t)
	r := rehearsal{office: officeWith(t, s.rules)}
	s.set(r.office)
	r.rewind = r.server.Snapshot()
	r.schedule()
	r.calls, r.want, r.reviews = r.server.Exchanges(), r.state(), r.office.reviews()
	if len(r.server.Writes()) < 2 {
		t.Fatalf("the scene calls for no work: %q", r.server.Writes())
	}
	r.server.Brief()
	return r
}

// Each call fails in turn, before or after it takes effect, and with it all that follow, as when the runner dies.
func TestTheNextRunFinishesAnInterruptedOne(t *testing.T) {
	for name, scene := range fullRuns {
		t.Run(name, func(t *testing.T) {
			r := rehearse(t, scene)
			for i, call := range r.calls {
				for _, after := range []bool{false, true} {
					r.rewind()
					r.server.Intercept(func(n int, _ *http.Request) *githubtest.Fault {
						if n <= i {
							return nil
						}
						return &githubtest.Fault{Status: http.StatusBadGateway, After: after && n == i+1}
					})
					where := fmt.Sprintf("call %d, %s %s, after=%t", i+1, call.Method, call.Path, after)
					if r.trySchedule() == nil {
						t.Fatalf("%s: the run passed", where)
					}
					r.server.Intercept(nil)
					if !slices.ContainsFunc(r.calls[:i+1], func(e githubtest.Exchange) bool { return e.Write }) {
						// The next run has nothing to finish, and is the undisturbed one.
						r.wroteNothing()
						continue
					}
					r.schedule()
					r.equal(where, r.state(), r.want)
					r.equal(where+": reviews", r.office.reviews(), r.reviews)
				}
			}
		})
	}
}

// Each write, and each kind of read, fails just once: by a server error before it takes effect, or by a lost answer after.
func TestARunRidesOutOneFault(t *testing.T) {
	var reads sync.Map
	for name, scene := range fullRuns {
		t.Run(name, func(t *testing.T) {
			r := rehearse(t, scene)
			for i, call := range r.calls {
				faults := []githubtest.Fault{{Status: http.StatusServiceUnavailable}, {After: true}}
				if !call.Write {
					if _, tried := reads.LoadOrStore(call.Route, true); tried {
						continue
					}
				}
				for _, fault := range faults {
					r.rewind()
					r.server.Intercept(func(n int, _ *http.Request) *githubtest.Fault {
						if n == i+1 {
							return &fault
						}
						return nil
					})
					r.schedule()
					where := fmt.Sprintf("call %d, %s %s, after=%t", i+1, call.Method, call.Path, fault.After)
					r.equal(where, r.state(), r.want)
					r.equal(where+": reviews", r.office.reviews(), r.reviews)
				}
			}
		})
	}
}

// during runs the schedule, and lets somebody else act just before its nth call.
func (o *office) during(n int, act func()) error {
	var done atomic.Bool
	o.server.Intercept(func(call int, _ *http.Request) *githubtest.Fault {
		if call == n && !done.Swap(true) {
			act()
		}
		return nil
	})
	defer o.server.Intercept(nil)
	return o.trySchedule()
}

func TestOverlappingRunsLeaveWhatOneWould(t *testing.T) {
	for _, name := range []string{"opening", "updating", "closing"} {
		t.Run(name, func(t *testing.T) {
			r := rehearse(t, fullRuns[name])
			for i, call := range r.calls {
				r.rewind()
				other := *r.office
				var otherErr error
				r.must(r.during(i+1, func() { otherErr = other.trySchedule() }))
				other.must(otherErr)
				where := fmt.Sprintf("another run before call %d, %s %s", i+1, call.Method, call.Path)
				r.equal(where, r.state(), r.want)
			}
		})
	}
}

func TestAPushAtAnyMomentIsNotLost(t *testing.T) {
	r := rehearse(t, fullRuns["updating"])
	for i := range r.calls {
		r.rewind()
		var theirs string
		r.must(r.during(i+1, func() { theirs = r.Push("lee", botBranch, githubtest.Files{"notes.txt": "mine"}) }))
		r.equal(fmt.Sprint("the head after a push before call ", i+1), r.Head(botBranch), theirs)
	}
}

func TestAMergeAtAnyMomentLosesNoRejection(t *testing.T) {
	r := rehearse(t, scene{[]string{"copy", "edit", "view"}, func(o *office) {
		o.schedule()
		o.say(1, "/cinch reject "+o.id("edit"))
		o.Comment("kim", 1, "/cinch reject "+o.id("view"))
	}})
	for i := range r.calls {
		r.rewind()
		r.must(r.during(i+1, func() { r.Merge("lee", 1) }))
		r.schedule()
		for _, p := range r.open() {
			r.Merge("lee", p.Number)
		}
		where := fmt.Sprint("a merge before call ", i+1)
		r.equal(where+": rejections", len(r.rejections(r.Head(trunk))), 2)
		r.equal(where+": the clause on edit", r.clauses(r.Head(trunk))["edit"], "")
	}
}

func TestARateLimitIsWaitedOutAndAnExpiredLinkRenewed(t *testing.T) {
	o := newOffice(t)
	o.server.SpoilDownloads(githubtest.LinkExpired, githubtest.CutShort)
	var limited atomic.Bool
	o.server.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
		if strings.HasSuffix(r.URL.Path, "/reviews") && !limited.Swap(true) {
			return &githubtest.Fault{Status: http.StatusForbidden, Header: http.Header{"Retry-After": {"77"}}, Message: "You have exceeded a secondary rate limit."}
		}
		return nil
	})
	o.schedule()
	o.proposes(1, looseRules...)
	o.equal("waited as asked", slices.Contains(o.slept, 77*time.Second), true)
	o.lacks(o.written(), githubtest.Signature, o.server.Token)
}

// Just after a push, GitHub may not yet know the pull request, or may hold comments against its old diff.
func TestADiffThatLagsIsWaitedFor(t *testing.T) {
	for path, status := range map[string]int{"/files": http.StatusNotFound, "/reviews": http.StatusUnprocessableEntity} {
		o := newOffice(t)
		var lagged atomic.Bool
		o.server.Intercept(func(_ int, r *http.Request) *githubtest.Fault {
			if strings.HasSuffix(r.URL.Path, path) && !lagged.Swap(true) {
				return &githubtest.Fault{Status: status}
			}
			return nil
		})
		o.schedule()
		o.proposes(1, looseRules...)
	}
}
