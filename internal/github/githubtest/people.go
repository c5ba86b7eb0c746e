package githubtest

// Pulls returns a copy of every pull request, oldest first.
func (r *Repository) Pulls() []Pull {
	defer r.lock()()
	pulls := make([]Pull, len(r.pulls))
	for i, p := range r.pulls {
		pulls[i] = p.clone()
	}
	return pulls
}

// Pull returns a copy of one pull request.
func (r *Repository) Pull(number int) Pull { return r.Pulls()[number-1] }

// OpenPull has a person propose a branch of from, which is r or a fork, for the default branch.
func (r *Repository) OpenPull(login string, from *Repository, branch, body string) (number int) {
	defer r.lock()()
	return r.addPull(from, Pull{Title: "Edit " + branch, Body: body, Author: login, Base: DefaultBranch, Branch: branch}).Number
}

// EditPull has a person set the title and the body.
func (r *Repository) EditPull(number int, title, body string) {
	defer r.lock()()
	p := r.pulls[number-1]
	p.Title, p.Body, p.updated = title, body, r.server.tick()
}

// Close has a person close a pull request.
func (r *Repository) Close(number int) {
	defer r.lock()()
	r.pulls[number-1].close()
}

// Reopen has a person reopen a pull request, and reports whether GitHub allows it.
func (r *Repository) Reopen(number int) bool {
	defer r.lock()()
	return r.pulls[number-1].reopen()
}

// Merge squashes a pull request onto its base. It reports false where both changed one file.
func (r *Repository) Merge(login string, number int) bool {
	defer r.lock()()
	p, git := r.pulls[number-1], r.server.git
	base := r.branches[p.Base]
	tree, clean := git.merge(base, git.mergeBase(base, p.Head), p.Head)
	if clean {
		p.close()
		p.Merged, p.mergeSHA = true, r.server.putCommit(login, p.Title, tree, base)
		r.move(p.Base, p.mergeSHA)
	}
	return clean
}

// Revert undoes a merged pull request on its base. It reports false where its files have changed since.
func (r *Repository) Revert(login string, number int) bool {
	defer r.lock()()
	p, git := r.pulls[number-1], r.server.git
	base := r.branches[p.Base]
	tree, clean := git.merge(base, p.mergeSHA, git.commits[p.mergeSHA].parents[0])
	if clean {
		r.move(p.Base, r.server.putCommit(login, "Revert "+p.Title, tree, base))
	}
	return clean
}

// Comment adds to the conversation.
func (r *Repository) Comment(login string, number int, body string) Comment {
	defer r.lock()()
	p := r.pulls[number-1]
	return p.add(&p.Comments, Comment{Author: login, Body: body})
}

// Reply adds to the thread of a comment on a line.
func (r *Repository) Reply(login string, number int, thread int64, body string) Comment {
	defer r.lock()()
	c, found := r.pulls[number-1].reply(login, thread, body)
	if !found {
		r.server.t.Errorf("githubtest: #%d has no thread %d", number, thread)
	}
	return c
}

// Review submits a review that has only a text.
func (r *Repository) Review(login string, number int, body string) Comment {
	defer r.lock()()
	p := r.pulls[number-1]
	return p.add(&p.Reviews, Comment{Author: login, Body: body, Commit: p.Head})
}
