name: cinch
description: Lint Cedar policies, check what a pull request does to access, and propose tighter policies from access logs.
branding:
  icon: shield
  color: green

# An input replaces the key of the same name in cinch.yaml, so only those that have no key there have a default here.
# One that takes several values has one on each line. docs/settings.md has the details.
inputs:
  token:
    description: the token for GitHub's API
    default: ${{ github.token }}
  working-directory:
    description: the policy set's folder; paths in other inputs are relative to it
    default: "."
  mode:
    description: what to do; auto tightens on a schedule or dispatch, checks a pull request, lints a push and reads a comment for commands
    default: "auto"
  dry-run:
    description: write the summary and the outputs, and nothing to the repository
    default: "false"
  branch:
    description: the branch of cinch's pull request
  labels:
    description: labels for cinch's pull request
  reviewers:
    description: logins, or teams as ORG/TEAM, to ask for a review
  policies:
    description: policy files, folders or globs
  schema:
    description: the schema, in either syntax, or none
  links:
    description: template links as the Cedar CLI writes them, or none
  logs:
    description: "access logs: a path, a glob, -, artifact://[OWNER/REPO/]NAME, s3://BUCKET/PREFIX, an https:// address, or none"
  entities:
    description: entity files, from the same kinds of source as logs, or none; of artifacts the newest counts
  artifact-workflow:
    description: accept artifacts only from this workflow file
  log-filter:
    description: read only the records whose field, a dotted path, has this value
  log-fields:
    description: where a log in a shape of its own keeps each part of a request, as in principal=user.id
  since:
    description: "leave out older records: an age such as 90d, a date, or all; records without a time always count"
  keep:
    description: "access that must survive though rarely used: logs, or .cedar files of permits"
  min-history:
    description: where dated logs span less than this, make suggestions only
  min-confidence:
    description: the evidence that a change needs
  tolerance:
    description: share of a rule's logged requests that a change may give up, as 0.05 or 5%
  max-unverified:
    description: share of a rule's logged requests on which a relation may be impossible to check, as when entities were deleted
  depth:
    description: the longest chain of attributes in a condition
  ignore-attributes:
    description: attributes never to use in a condition
  engine:
    description: how conditions are searched for; sygus needs cvc5
  sygus-requests:
    description: unused requests that the solver picks in each round
  sygus-failures:
    description: rounds without a condition after which the solver leaves a rule
  sygus-time-limit:
    description: the solver's time for each rule
  sygus-target:
    description: share of a rule's unused access at whose removal the solver stops
  sygus-seed:
    description: seed of the order in which the solver sees entities
  sygus-files:
    description: keep the solver's input files in this folder
  checks:
    description: "a check's severity: off, note, warning or error"
  fail-on:
    description: the least severity that gives exit status 1
  redact:
    description: leave entity ids and context values out of reports
  format:
    description: the report's format
  name:
    description: this policy set's name, where a repository has several; it keys the branch, the comment and the SARIF category

outputs:
  changes:
    description: the number of conditions proposed
  suggestions:
    description: the number of conditions held back
  findings:
    description: the number of findings
  pull-request-number:
    description: the number of cinch's pull request, while one is open
  pull-request-url:
    description: its address
  report:
    description: the path of the JSON report, from the root of the checkout
  sarif:
    description: the path of the SARIF report of lint and check, for github/codeql-action/upload-sarif

runs:
  using: docker
  image: Dockerfile
  args: [action]
