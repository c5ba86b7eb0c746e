package bot

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/github"
)

// answer replies to each command, once what it decided has been saved.
func (r *run) answer(ctx context.Context, p *plan, h *history) error {
	for _, g := range p.rulings {
		// With no pull request open, the one that the command is on remembers it.
		if p.pull == nil && len(g.decisions) > 0 {
			if err := r.saveDecisions(ctx, p, g.on); err != nil {
				return err
			}
		}
		key := commentKey(g.Comment)
		m := marker{kind: kindAnswer, set: p.target.Settings.Name, key: key, data: pack(receipt{Commands: []string{key}, Decisions: g.decisions})}
		var err error
		if text := m.above(p.answerTo(g, m.budget())); g.Kind == github.OnLine {
			err = r.repo.Reply(ctx, g.on.Number, g.Comment, text)
		} else {
			err = r.repo.CreateComment(ctx, g.on.Number, text)
		}
		if err != nil {
			return err
		}
	}
	return r.refuse(ctx, h.refused)
}

// mostRefused bounds the commands that one refusal lists in its marker.
const mostRefused = 1000

// refuse answers people without write access, each once on a pull request, so that nobody can make cinch flood it.
// The answer lists their commands, or these would be obeyed on the day that they are given access.
func (r *run) refuse(ctx context.Context, requests []request) error {
	for len(requests) > 0 {
		first := requests[0]
		m := marker{kind: kindAnswer, set: first.on.body.marker.set, key: "refused-" + strings.ToLower(first.Author)}
		var given receipt
		if earlier := r.commentsWith(m, first.on.comments); len(earlier) > 0 {
			was, _ := parseMarker(earlier[0].Body)
			given, _ = unpack[receipt](was.data)
		}
		requests = slices.DeleteFunc(slices.Clone(requests), func(q request) bool {
			same := q.on == first.on && strings.EqualFold(q.Author, first.Author)
			if same && len(given.Commands) < mostRefused {
				given.Commands = append(given.Commands, commentKey(q.Comment))
			}
			return same
		})
		m.data = pack(given)
		if err := r.syncComment(ctx, first.on.Number, m, refusal(cmp.Or(first.Author, "ghost")), first.on.comments); err != nil {
			return err
		}
	}
	return nil
}
