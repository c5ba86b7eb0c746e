package bot

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/english"
	"github.com/cedar-cinch/cinch/internal/safetext"
)

// The reasons why a branch is not updated.
const (
	stuckOnForeignCommit = "the branch holds a commit that is not cinch's"
	stuckOnShortLogs     = "the logs span less than `min-history`"
)

const usage = "The commands are `/cinch reject ID… [reason]`, `/cinch unreject ID…`, `/cinch accept ID…` and `/cinch refresh`."

func refusal(login string) string {
	return "cinch takes commands only from people with write access to this repository, so it has ignored those of " + safetext.Markdown(login) + "."
}

func foreignNotice(branch string, open bool) string {
	name := safetext.Code(branch)
	if !open {
		return "cinch has more to propose, but " + name + " holds a commit that is not cinch's, and it will not overwrite that. " +
			"Delete the branch, **which discards that work**, and the next run opens a new pull request."
	}
	return "**cinch has stopped updating this pull request**, because " + name + " holds a commit that is not cinch's. " +
		"The description and cinch's checks cover only its own last commit. Commands are still saved, for the next pull request.\n\n" +
		"Merge it when it suits you. To start over instead, delete the branch, **which discards that work**, and comment `/cinch refresh`."
}

// withdrawalNotice says why each change of a pull request has gone.
func (p *plan) withdrawalNotice(open *pull) string {
	var lines []string
	for _, shown := range open.state.Changes {
		lines = append(lines, shown.name()+": "+p.standing(shown.ID)+".")
	}
	return "**cinch is closing this pull request:** the present policies and logs leave nothing to propose.\n\n" + bullets(lines, 20_000) +
		"\nThis declines nothing. If the logs come to support a change, a new pull request brings it."
}

// notices tell what people's earlier decisions keep out of the plan.
func (p *plan) notices() []string {
	const room = 3000
	var notices, withheld, lapsed []string
	for _, d := range p.withheld {
		how := "closed"
		if d.in.Merged {
			how = "merged and then taken out"
		}
		withheld = append(withheld, fmt.Sprintf("%s, %s in #%d", d.name(), how, d.in.Number))
	}
	if len(withheld) > 0 {
		notices = append(notices, "**Left out, because it was turned down before.** To bring one back, comment `/cinch unreject ID`.\n\n"+bullets(withheld, room))
	}
	for _, accepted := range p.lapsed {
		lapsed = append(lapsed, accepted.name())
	}
	if len(lapsed) > 0 {
		notices = append(notices, "⚠️ **Accepted, but now a suggestion again,** because it denies more logged requests than it did.\n\n"+bullets(lapsed, room))
	}
	return notices
}

// answerTo tells what has come of a comment's commands, in at most so many bytes.
func (p *plan) answerTo(g ruling, budget int) string {
	var lines []string
	if g.confused {
		lines = append(lines, "A command was not understood, or lacks an id. "+usage)
	}
	if g.cut {
		lines = append(lines, fmt.Sprintf("Only the first %d ids were read. Give the rest in another comment.", mostIDs))
	}
	for _, id := range g.unknown {
		lines = append(lines, "No change, suggestion or rejection has the id "+safetext.Code(id)+".")
	}
	if g.refresh {
		lines = append(lines, "Read the logs again: "+english.Count(len(p.Changes), "change")+" and "+english.Count(len(p.Suggestions), "suggestion")+".")
	}
	for _, d := range g.decisions {
		if d.Verb != verbRefresh {
			lines = append(lines, p.effect(d))
		}
	}
	text := "In answer to [" + safetext.Markdown(g.Author) + "'s comment](" + g.URL + "):\n\n"
	const forTheRest = 1000
	text += bullets(lines, budget-len(text)-forTheRest)
	switch {
	case !g.refresh && len(g.decisions) == 0:
	case p.stuck != "":
		text += "\n⚠️ This is saved for later, but **the pull request's changes stay as they were**, because " + p.stuck + "."
	case p.pull != nil && p.pull.Number != g.on.Number:
		text += fmt.Sprintf("\nThe result is in #%d.", p.pull.Number)
	}
	return text
}

// effect tells what a decision has led to.
func (p *plan) effect(d decision) string {
	id := safetext.Code(d.ID)
	switch d.Verb {
	case verbUnreject:
		return "Lifted any bar on " + d.name() + ": " + p.standing(d.ID) + "."
	case verbAccept:
		if _, added := find(p.Changes, d.ID); added {
			return "Accepted " + d.name() + "."
		}
		return "Could not add " + d.name() + ": " + p.standing(d.ID) + "."
	}
	text := "Rejected " + d.name() + "."
	if p.inPolicy(d.ID) {
		text += " ⚠️ **It has been merged already and still applies.** To undo it, delete the clause under the comment with " + id + "."
	}
	return text + " To take this back, comment " + safetext.Code("/cinch unreject "+d.ID) + "."
}

// standing says where a proposal stands in the plan.
func (p *plan) standing(id string) string {
	_, isChange := find(p.Changes, id)
	suggestion, isSuggestion := find(p.Suggestions, id)
	switch declinedIn := p.memory.declinedIn(id); {
	case isChange:
		return "it is among the changes"
	case p.inPolicy(id):
		return "it is in the base branch already"
	case p.memory.rejects(id):
		return "it has been rejected"
	case slices.ContainsFunc(p.lapsed, func(accepted proposal) bool { return accepted.ID == id }):
		return "it denies more logged requests than was shown before, so look at it again"
	case isSuggestion:
		return "it is only a suggestion (" + safetext.Markdown(strings.TrimSuffix(suggestion.Reason, ".")) + ")"
	case declinedIn != nil:
		return fmt.Sprintf("it was turned down in #%d", declinedIn.Number)
	default:
		return "the policies and logs no longer call for it"
	}
}

// name returns the id, with the rule where that is known.
func (p proposal) name() string {
	const longest = 100
	if p.Rule == "" {
		return safetext.Code(p.ID)
	}
	return safetext.Code(p.ID) + " on " + safetext.Code(clip(p.Rule, longest))
}

// bullets lists the lines that fit in about so many bytes, and counts the rest.
func bullets(lines []string, room int) string {
	var b strings.Builder
	for i, line := range lines {
		if b.Len()+len(line) > room {
			return b.String() + "- and " + english.Number(len(lines)-i) + " more\n"
		}
		b.WriteString("- " + line + "\n")
	}
	return b.String()
}
