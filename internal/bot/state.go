package bot

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/github"
)

// What cinch remembers, and where:
//
//   - cinch.yaml on the base branch has the rejections that were merged.
//   - The trailer of cinch's commit shows that the branch holds nobody else's work, and what it holds.
//   - The marker in each pull request's body, open or closed, has its state.
//   - The marker of each answer names its command, and repeats what was decided.
//
// A run writes the commit, the body, the review comments and the answers, in that order. Each step compares
// what is there with what should be, and a command counts as handled only once it has an answer. So the next
// run finishes whatever an interrupted one began.

// The kinds of marker on cinch's own pull requests.
const (
	kindState  = "state"
	kindChange = "change"
	kindAnswer = "answer"
	kindNotice = "notice"
)

// endMarker closes cinch's part of a body. People and other bots may write before and after that part.
const endMarker = "<!-- /cinch -->"

// A state is what one of cinch's pull requests remembers.
type state struct {
	// Title is the last that cinch gave. Any other is a person's, and stays.
	Title       string     `json:"title,omitempty"`
	Changes     []proposal `json:"changes,omitempty"`
	Suggestions []proposal `json:"suggestions,omitempty"`
	// Gone holds the latest of those that it showed before and shows no longer. A command may still name one.
	Gone []proposal `json:"gone,omitempty"`
	// Decisions holds those made here, and those of earlier pull requests that were not merged.
	Decisions []decision `json:"decisions,omitempty"`
	// Logins are those that cinch has written here under, so that its comments stay its own after a change of token.
	Logins []string `json:"logins,omitempty"`
	// Withdrawn says that cinch closed it, not a person.
	Withdrawn bool `json:"withdrawn,omitempty"`
	// Unannounced says that the labels and reviewers are still to be added.
	Unannounced bool `json:"unannounced,omitempty"`
}

// A proposal is a change or a suggestion as people saw it.
type proposal struct {
	ID        string `json:"id"`
	Rule      string `json:"rule,omitempty"`
	Condition string `json:"condition,omitempty"`
	// Denies counts the logged requests that it gives up.
	Denies int64 `json:"denies,omitempty"`
}

// A decision is what a command said about one proposal.
type decision struct {
	// Command is the comment's key, and Index counts the ids in it.
	Command string `json:"command"`
	Index   int    `json:"index,omitempty"`
	Verb    string `json:"verb"`
	proposal
	By     string    `json:"by"`
	At     time.Time `json:"at"`
	Reason string    `json:"reason,omitempty"`
	// Committed says that the commit of the pull request which lists this copy reflects it.
	Committed bool `json:"committed,omitempty"`
}

func (d decision) key() string { return fmt.Sprint(d.Command, "/", d.Index) }

// inOrder returns the first copy of each decision, in the order in which they were made.
func inOrder(lists ...[]decision) []decision {
	seen := map[string]bool{}
	all := slices.DeleteFunc(slices.Concat(lists...), func(d decision) bool {
		repeated := seen[d.key()]
		seen[d.key()] = true
		return repeated
	})
	slices.SortFunc(all, func(a, b decision) int {
		return cmp.Or(a.At.Compare(b.At), strings.Compare(a.Command, b.Command), cmp.Compare(a.Index, b.Index))
	})
	return all
}

// goneSince returns the proposals of an earlier state that this one lacks, the latest first.
func (s state) goneSince(earlier state) []proposal {
	const most = 200
	shown := slices.Concat(s.Changes, s.Suggestions)
	gone := slices.DeleteFunc(slices.Concat(earlier.Changes, earlier.Suggestions, earlier.Gone), func(was proposal) bool {
		return slices.ContainsFunc(shown, func(p proposal) bool { return p.ID == was.ID })
	})
	return gone[:min(len(gone), most)]
}

// marker returns the state's marker. If that would crowd out the text, proposals shrink to their ids, by
// which they can still be rejected.
func (s state) marker(set string) marker {
	const roomy = 20_000
	data := pack(s)
	for _, list := range []*[]proposal{&s.Gone, &s.Suggestions, &s.Changes} {
		if len(data) <= roomy {
			break
		}
		*list = slices.Clone(*list)
		for i, p := range *list {
			(*list)[i] = proposal{ID: p.ID, Denies: p.Denies}
		}
		data = pack(s)
	}
	return marker{kind: kindState, set: set, data: data}
}

// A body is that of a pull request, taken apart.
type body struct {
	before, text, after string
	marker              marker
}

// parseBody finds cinch's part of a body. Where there is none, it is to follow what is there.
func parseBody(p github.PullRequest) (body, error) {
	for rest := p.Body; rest != ""; _, rest, _ = strings.Cut(rest, "\n") {
		line, _, _ := strings.Cut(rest, "\n")
		found := markerLine.FindStringSubmatch(line)
		if found == nil || found[2] != kindState {
			continue
		}
		if found[1] != markerVersion {
			return body{}, &diag.Error{Problem: fmt.Sprintf("pull request #%d was written by a newer cinch", p.Number), Remedy: "use that version in this workflow"}
		}
		b := body{before: strings.TrimSuffix(p.Body, rest), text: rest[len(found[0]):]}
		b.marker, _ = parseMarker(line)
		if end := strings.LastIndex(b.text, endMarker); end >= 0 {
			b.text, b.after = b.text[:end], b.text[end+len(endMarker):]
		}
		return b, nil
	}
	if strings.TrimSpace(p.Body) == "" {
		return body{}, nil
	}
	return body{before: p.Body + "\n\n"}, nil
}

func (b body) String() string {
	return b.before + b.marker.above(b.text) + "\n\n" + endMarker + b.after
}

// budget returns the bytes that are left for the text.
func (b body) budget() int {
	const least = 2000
	b.text = ""
	return max(github.MaxBody-len(b.String()), least)
}
