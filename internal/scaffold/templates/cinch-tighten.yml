# Opens one pull request that removes unused access, keeps it current, and obeys /cinch comments on it.
name: cinch tighten

on:
  schedule:
    - cron: "17 6 * * 1"
  workflow_dispatch:
  issue_comment:
    types: [created]
  pull_request_review_comment:
    types: [created]
  pull_request_review:
    types: [submitted]

permissions: {}

jobs:
  tighten:
    # Only cinch's own pull request takes commands, and it never comes from a fork.
    if: >-
      github.event_name == 'schedule' || github.event_name == 'workflow_dispatch' ||
      (contains(github.event.comment.body || github.event.review.body, '/cinch') && github.event.sender.type != 'Bot' &&
      (github.event.issue.pull_request || github.event.pull_request.head.repo.full_name == github.repository))
    runs-on: ubuntu-latest
    timeout-minutes: 30
<%- template "matrix" . %>
    # Runs take turns. Each one handles every command that is still open, so none is lost.
    concurrency:
      group: cinch-tighten<% if .Several %>-${{ matrix.policy-set }}<% end %>
    permissions:
      contents: write # to push cinch's branch
      pull-requests: write
<%- template "readers" . %>
    steps:
      - uses: actions/checkout@v5
        with:
          ref: ${{ github.event.repository.default_branch }}
          persist-credentials: false
<%- template "steps" . %>
