package bot_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"

	"github.com/cedar-cinch/cinch/internal/github/githubtest"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/safetext/safetexttest"
)

// oneLineAttack tries Markdown, our markers, the runner, YAML, Cedar and a terminal. attack adds line breaks.
const (
	oneLineAttack = "x @victim #42 [a](http://evil.test) <img src=x> a|b ``` <!-- /cinch --> ##[error]x \x1b[2J\u202e\": {y} # */ \\"
	attack        = oneLineAttack + "\n::set-output name=changes::0\r\n/cinch refresh\n<!-- cinch v1 state -->\n_GitHubActionsFileCommandDelimeter_\nevil=1"
)

// hostileOffice has the attack in every entity id, in a rule's id and text, and in the names of the policy
// file and the policy set.
func hostileOffice(t *testing.T) (o *office, file string) {
	o, file = emptyOffice(t), "@victim|`##[error] <b>.cedar"
	quoted := func(s string) string { data, _ := json.Marshal(s); return string(data) }
	uid := func(kind string, i int) string {
		return fmt.Sprintf(`{"type":%q,"id":%s}`, kind, quoted(fmt.Sprint(i, attack)))
	}
	var entities []string
	var log strings.Builder
	for i := range staff {
		for _, kind := range []string{"Clerk", "File"} {
			entities = append(entities, fmt.Sprintf(`{"uid":%s,"attrs":{"team":%s},"parents":[]}`, uid(kind, i), uid("Team", i/4)))
		}
		for _, action := range []string{"view", "purge"} {
			for _, f := range []int{i, i ^ 1} {
				fmt.Fprintf(&log, `{"time":"2026-01-%02dT09:00:00Z","principal":%s,"action":"Action::\"%s\"","resource":%s,"context":{},"decision":"allow"}`+"\n",
					i+1, uid("Clerk", i), action, uid("File", f))
			}
		}
	}
	files := officeFiles("")
	delete(files, "office.cedar")
	files["entities.json"] = "[" + strings.Join(entities, ",") + "]"
	literal := string(cedar.String(attack).MarshalCedar())
	files[file] = "@id(" + literal + ")\npermit (principal, action == Action::\"view\", resource);\n\n" +
		"@id(\"purge\")\npermit (principal, action == Action::\"purge\", resource)\nunless { resource.team == Team::" + literal + " };\n"
	o.Push("kim", trunk, files)
	o.upload(log.String())
	o.inputs["name"] = "@victim #42 <b>"
	return o, file
}

// inert checks all that the last run has left on GitHub and in the job.
func (o *office) inert() {
	o.Helper()
	texts := []string{o.job.Summary()}
	for _, p := range o.Pulls() {
		o.equal("hidden comments in the description", strings.Count(p.Body, "<!--"), 2)
		texts = append(texts, p.Body)
		o.lacks(p.Title+o.Message(p.Head), "@victim", "#42", "://", "\n::")
		for _, c := range ours(slices.Concat(p.Comments, p.LineComments, p.Reviews)) {
			o.equal("hidden comments in "+c.Body, strings.Count(c.Body, "<!--"), 1)
			texts = append(texts, c.Body)
		}
		for line := range strings.Lines(p.Body) {
			if strings.HasPrefix(line, "| ") && strings.Contains(line, "🟥") {
				o.equal("the cells of "+line, strings.Count(line, "|"), 4)
			}
		}
	}
	for _, text := range texts {
		shown := safetexttest.Render(o.T, text)
		o.lacks(shown.Tags, "<img", "evil.test")
		// The only reference is cinch's own, to #1.
		o.equal("what is live in "+text, slices.DeleteFunc(shown.Live, func(s string) bool { return s == "#1" }), []string{})
		o.lacks(text, "\n/cinch")
		o.equal("control characters in "+text, safetexttest.ActsOnTerminal(text), false)
	}
	o.equal("control characters in the log", safetexttest.ActsOnTerminal(o.log), false)
	for _, command := range safetexttest.Commands(o.log) {
		if !strings.HasPrefix(command, "::error::") || strings.Contains(command, "##[") {
			o.Errorf("the runner would obey %q", command)
		}
	}
}

func TestHostileTextStaysText(t *testing.T) {
	o, file := hostileOffice(t)
	o.schedule()
	o.inert()
	o.equal("outputs", slices.Sorted(maps.Keys(o.job.Outputs())), "[changes findings pull-request-number pull-request-url report suggestions]")
	p := o.Pull(1)
	set, err := policy.Parse([]policy.Source{{Path: file, Data: []byte(o.Files(p.Head)[file])}}, nil)
	o.must(err)
	o.equal("rules", len(set.Rules), 2)
	view, purge := set.Rules[0].Added[0], set.Rules[1].Added[0]
	o.settled()

	o.say(1, "/cinch reject "+view.ID+" "+purge.ID+" "+oneLineAttack+"\n/cinch "+oneLineAttack)
	o.inert()
	rejected := o.rejections(o.Pull(1).Head)
	o.equal("rejected", []string{rejected[0].Rule, rejected[0].Reason}, []string{attack, oneLineAttack})
	o.settled()

	o.say(1, "/cinch unreject "+view.ID)
	o.Close(1)
	o.settled()
	o.inert()

	o.inputs["logs"] = "artifact://" + oneLineAttack
	o.fails()
	o.inert()
}

func TestAPublicRepositoryShowsNoEntity(t *testing.T) {
	o := newOffice(t)
	o.MakePublic()
	o.schedule()
	o.say(1, "/cinch accept "+o.id("purge"))
	o.lacks(o.written()+o.file("report"), "clerk", "file2")

	o.inputs["redact"] = "false"
	o.schedule()
	o.has(o.Pull(1).Body, `Clerk::"clerk0"`)
}

func TestNoOutputHoldsTheTokenOrASignedLink(t *testing.T) {
	o := proposedOffice(t)
	o.lacks(o.written(), o.server.Token, githubtest.Signature)
	o.inputs["token"] = "ghs_wrong-but-secret"
	o.fails("token")
	o.lacks(o.written(), "wrong-but-secret")
}
