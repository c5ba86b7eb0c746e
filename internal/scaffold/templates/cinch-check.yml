# Says who gains and loses access by a pull request, and lints the default branch.
name: cinch check

# No path filter: a required check that one skips stays pending for ever.
on:
  pull_request:
  push:
    branches:
      - <% yaml .Branch %>

permissions: {}

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
<%- template "matrix" . %>
    concurrency:
      group: cinch-check-${{ github.ref }}<% if .Several %>-${{ matrix.policy-set }}<% end %>
      cancel-in-progress: true
    permissions:
      contents: read
      pull-requests: write # to comment
<%- template "readers" . %>
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
<%- template "steps" . %>
