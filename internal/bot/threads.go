package bot

import (
	"cmp"
	"context"
	"slices"

	"github.com/cedar-cinch/cinch/internal/github"
)

// reviewSize is the most comments in one review. GitHub times out on much larger ones.
const reviewSize = 50

// A thread is a review comment that should stand. Its Body has no marker yet.
type thread struct {
	github.Draft
	// key is free of line numbers and counts. data goes into the marker.
	key, data string
}

// A review is all the review comments of one kind and policy set that a pull request should have.
type review struct {
	number int
	// commit is the head whose lines the threads are on.
	commit    string
	kind, set string
	threads   []thread
	// intro heads a new review. retired replaces a comment that no longer applies but has replies.
	intro, retired string
	// followLines posts a comment anew when its lines have changed, as a suggestion block needs.
	followLines bool
}

// syncThreads makes a pull request's review comments, which existing lists, those of v. It edits in place,
// keeps what has replies, and writes nothing where nothing differs. It returns the threads that have no place
// in the diff.
func (r *run) syncThreads(ctx context.Context, v review, existing []github.Comment) (unplaced []thread, err error) {
	answered := map[int64]bool{}
	for _, c := range existing {
		answered[c.ReplyTo] = true
	}
	// Of two comments with one key, as overlapping runs can leave, the one with replies is to stay.
	rank := map[bool]int{true: 0, false: 1}
	existing = slices.Clone(existing)
	slices.SortStableFunc(existing, func(a, b github.Comment) int { return rank[answered[a.ID]] - rank[answered[b.ID]] })

	missing := slices.Clone(v.threads)
	for _, c := range existing {
		m, ours := r.markerOf(c)
		if !ours || c.Kind != github.OnLine || c.ReplyTo != 0 || m.kind != v.kind || m.set != v.set {
			continue
		}
		body := m.above(v.retired)
		i := slices.IndexFunc(missing, func(t thread) bool { return t.key == m.key && v.fits(t, c, answered[c.ID]) })
		if i >= 0 {
			body, missing = v.body(missing[i]), slices.Delete(missing, i, i+1)
		}
		switch {
		case i < 0 && !answered[c.ID]:
			err = r.repo.DeleteComment(ctx, c)
		case !sameText(c.Body, body):
			err = r.repo.EditComment(ctx, c, body)
		}
		if err != nil {
			return nil, err
		}
	}
	return r.postThreads(ctx, v, missing)
}

func (v review) body(t thread) string {
	return marker{kind: v.kind, set: v.set, key: t.key, data: t.data}.above(t.Body)
}

// fits reports whether a comment with the thread's key can go on serving as the thread.
func (v review) fits(t thread, c github.Comment, answered bool) bool {
	if v.followLines {
		return c.Path == t.Path && c.Line == t.Line && cmp.Or(c.StartLine, c.Line) == cmp.Or(t.StartLine, t.Line)
	}
	return answered || c.Path == t.Path
}

func (r *run) postThreads(ctx context.Context, v review, threads []thread) (unplaced []thread, err error) {
	if len(threads) == 0 {
		return nil, nil
	}
	// One comment outside the diff would fail its whole review.
	diff, err := r.repo.Diff(ctx, v.number)
	if err != nil {
		return nil, err
	}
	var placed []thread
	for _, t := range threads {
		if diff.Takes(t.Draft) {
			placed = append(placed, t)
		} else {
			unplaced = append(unplaced, t)
		}
	}
	for batch := range slices.Chunk(placed, reviewSize) {
		drafts := make([]github.Draft, len(batch))
		for i, t := range batch {
			drafts[i] = t.Draft
			drafts[i].Body = v.body(t)
		}
		err := r.repo.CreateReview(ctx, v.number, v.commit, marker{kind: "review", set: v.set}.above(v.intro), drafts)
		if github.Invalid(err) {
			unplaced = append(unplaced, batch...)
		} else if err != nil {
			return nil, err
		}
	}
	return unplaced, nil
}

// dropTwins deletes the later of two comments that say the same, unless it has replies. GitHub cannot make
// a comment on condition that there is none, so two runs that overlap may both post it.
func (r *run) dropTwins(ctx context.Context, number int) error {
	conversation, err := r.repo.Comments(ctx, number)
	if err != nil {
		return err
	}
	onLines, err := r.repo.LineComments(ctx, number)
	if err != nil {
		return err
	}
	seen := map[marker]bool{}
	for _, c := range slices.Concat(conversation, onLines) {
		m, ours := r.markerOf(c)
		if !ours || !slices.Contains([]string{kindChange, kindAnswer, kindNotice}, m.kind) {
			continue
		}
		answered := c.Kind == github.OnLine && slices.ContainsFunc(onLines, func(reply github.Comment) bool { return reply.ReplyTo == c.ID })
		if seen[m] && !answered {
			if err := r.repo.DeleteComment(ctx, c); err != nil {
				return err
			}
		}
		seen[m] = true
	}
	return nil
}

// syncComment keeps one comment with this marker's kind, set and key in the conversation, which existing lists.
func (r *run) syncComment(ctx context.Context, number int, m marker, text string, existing []github.Comment) error {
	body, found := m.above(text), r.commentsWith(m, existing)
	if len(found) == 0 {
		return r.repo.CreateComment(ctx, number, body)
	}
	for _, twin := range found[1:] {
		if err := r.repo.DeleteComment(ctx, twin); err != nil {
			return err
		}
	}
	if sameText(found[0].Body, body) {
		return nil
	}
	return r.repo.EditComment(ctx, found[0], body)
}

// commentsWith returns our comments in the conversation that have this marker's kind, set and key.
func (r *run) commentsWith(m marker, existing []github.Comment) []github.Comment {
	return slices.DeleteFunc(slices.Clone(existing), func(c github.Comment) bool {
		has, ours := r.markerOf(c)
		has.data = m.data
		return !ours || c.Kind != github.InConversation || has != m
	})
}
