package config

// A Use is a set of commands.
type Use uint

// The commands that take settings as flags.
const (
	Tighten Use = 1 << iota
	Explain
	Lint
	Check
	Digest
	Init

	searchCommands = Tighten | Explain
	policyCommands = searchCommands | Lint | Check
	logCommands    = policyCommands | Digest
)

// A Setting is one row of the table. Its name serves as flag, key of cinch.yaml and input of the Action.
type Setting struct {
	Name string
	// Placeholder stands for the value in help.
	Placeholder string
	Help        string
	// Default is a value as a user would write it. Where there is none, Unset says what happens.
	Default, Unset string
	// Flag holds the commands that have it as a flag.
	Flag Use
	// InputOnly marks what the Action must know before it can read cinch.yaml, or must not find there.
	InputOnly bool
	Value
}

// Formats lists the values of format that a command takes.
func Formats(use Use) []string {
	switch use {
	case Tighten:
		return []string{"text", "json", "markdown", "diff"}
	case Explain, Digest:
		return []string{"text", "json", "markdown"}
	default:
		return []string{"text", "json", "markdown", "sarif", "github"}
	}
}

// Table returns every setting, in the order of the manual.
func Table() []Setting { return new(Settings).table() }

// table binds each setting to its field of s.
func (s *Settings) table() []Setting {
	return []Setting{
		{Name: "policies", Placeholder: "PATH", Flag: policyCommands | Init, Unset: "found", Value: paths(&s.Policies),
			Help: "policy files, folders or globs"},
		{Name: "schema", Placeholder: "FILE", Flag: logCommands | Init, Unset: "found", Value: file(&s.Schema),
			Help: "the schema, in either syntax, or none"},
		{Name: "links", Placeholder: "FILE", Flag: policyCommands | Init, Unset: "found", Value: file(&s.Links),
			Help: "template links as the Cedar CLI writes them, or none"},
		{Name: "logs", Placeholder: "SOURCE", Flag: logCommands | Init, Unset: "found", Value: paths(&s.Logs),
			Help: "access logs: a path, a glob, -, artifact://[OWNER/REPO/]NAME, s3://BUCKET/PREFIX, an https:// address, or none"},
		{Name: "entities", Placeholder: "SOURCE", Flag: policyCommands | Init, Unset: "found", Value: paths(&s.Entities),
			Help: "entity files, from the same kinds of source as logs, or none; of artifacts the newest counts"},
		{Name: "artifact-workflow", Placeholder: "FILE", Flag: logCommands, Unset: "any trusted run", Value: text(&s.ArtifactWorkflow),
			Help: "accept artifacts only from this workflow file"},
		{Name: "log-filter", Placeholder: "FIELD=VALUE", Flag: logCommands | Init, Unset: "none", Value: pairs(&s.LogFilter),
			Help: "read only the records whose field, a dotted path, has this value"},
		{Name: "log-fields", Placeholder: "PART=PATH", Flag: logCommands | Init, Unset: "detected", Value: pairs(&s.LogFields),
			Help: "where a log in a shape of its own keeps each part of a request, as in principal=user.id"},
		{Name: "since", Placeholder: "AGE_OR_DATE", Flag: logCommands, Unset: "90d for artifacts and S3, else all", Value: since(&s.Since),
			Help: "leave out older records: an age such as 90d, a date, or all; records without a time always count"},
		{Name: "keep", Placeholder: "SOURCE", Flag: searchCommands | Check, Unset: "none", Value: paths(&s.Keep),
			Help: "access that must survive though rarely used: logs, or .cedar files of permits"},

		{Name: "min-history", Placeholder: "DURATION", Flag: searchCommands | Check, Default: "14d", Value: duration(&s.MinHistory),
			Help: "where dated logs span less than this, make suggestions only"},
		{Name: "min-confidence", Placeholder: "LEVEL", Flag: searchCommands | Check, Default: "high", Value: choice(&s.MinConfidence, "high", "medium", "low"),
			Help: "the evidence that a change needs"},
		{Name: "tolerance", Placeholder: "SHARE", Flag: searchCommands, Default: "0", Value: share(&s.Tolerance),
			Help: "share of a rule's logged requests that a change may give up, as 0.05 or 5%"},
		{Name: "max-unverified", Placeholder: "SHARE", Flag: searchCommands | Check, Default: "5%", Value: share(&s.MaxUnverified),
			Help: "share of a rule's logged requests on which a relation may be impossible to check, as when entities were deleted"},
		{Name: "depth", Placeholder: "N", Flag: searchCommands | Check, Default: "3", Value: number(&s.Depth, 1, 8),
			Help: "the longest chain of attributes in a condition"},
		{Name: "ignore-attributes", Placeholder: "NAME", Flag: searchCommands | Check, Unset: "none", Value: names(&s.IgnoreAttributes),
			Help: "attributes never to use in a condition"},
		{Name: "engine", Placeholder: "ENGINE", Flag: searchCommands, Default: "native", Value: choice(&s.Engine, "native", "sygus"),
			Help: "how conditions are searched for; sygus needs cvc5"},
		{Name: "sygus-requests", Placeholder: "N", Flag: searchCommands, Default: "3", Value: number(&s.Sygus.Requests, 1, 1000),
			Help: "unused requests that the solver picks in each round"},
		{Name: "sygus-failures", Placeholder: "N", Flag: searchCommands, Default: "2", Value: number(&s.Sygus.Failures, 1, 1000),
			Help: "rounds without a condition after which the solver leaves a rule"},
		{Name: "sygus-time-limit", Placeholder: "DURATION", Flag: searchCommands, Default: "1m", Value: duration(&s.Sygus.TimeLimit),
			Help: "the solver's time for each rule"},
		{Name: "sygus-target", Placeholder: "SHARE", Flag: searchCommands, Default: "100%", Value: share(&s.Sygus.Target),
			Help: "share of a rule's unused access at whose removal the solver stops"},
		{Name: "sygus-seed", Placeholder: "N", Flag: searchCommands, Default: "1", Value: number(&s.Sygus.Seed, 0, 1<<32-1),
			Help: "seed of the order in which the solver sees entities"},
		{Name: "sygus-files", Placeholder: "DIR", Flag: searchCommands, Unset: "not kept", Value: file(&s.Sygus.Files),
			Help: "keep the solver's input files in this folder"},

		{Name: "checks", Placeholder: "CHECK=SEVERITY", Flag: policyCommands, Unset: "each check's own", Value: severities(&s.Checks),
			Help: "a check's severity: off, note, warning or error"},
		{Name: "fail-on", Placeholder: "SEVERITY", Flag: Lint | Check, Default: "error", Value: severity(&s.FailOn),
			Help: "the least severity that gives exit status 1"},
		{Name: "redact", Flag: policyCommands, Unset: "on in a public repository's Action, else off", Value: optionalBoolean(&s.Redact),
			Help: "leave entity ids and context values out of reports"},
		{Name: "format", Placeholder: "FORMAT", Flag: logCommands, Default: "text",
			Value: choice(&s.Format, "text", "json", "markdown", "diff", "sarif", "github"),
			Help:  "the report's format"},
		{Name: "name", Placeholder: "NAME", Flag: policyCommands, Unset: "its folder, none at the root", Value: text(&s.Name),
			Help: "this policy set's name, where a repository has several; it keys the branch, the comment and the SARIF category"},

		{Name: "token", InputOnly: true, Unset: "the workflow's token", Value: text(&s.Token),
			Help: "the token for GitHub's API"},
		{Name: "working-directory", InputOnly: true, Default: ".", Value: text(&s.WorkingDirectory),
			Help: "the policy set's folder; paths in other inputs are relative to it"},
		{Name: "mode", InputOnly: true, Default: "auto", Value: choice(&s.Mode, "auto", "tighten", "check", "lint"),
			Help: "what to do; auto tightens on a schedule or dispatch, checks a pull request, lints a push and reads a comment for commands"},
		{Name: "dry-run", InputOnly: true, Default: "false", Value: boolean(&s.DryRun),
			Help: "write the summary and the outputs, and nothing to the repository"},
		{Name: "branch", Unset: "cinch/tighten, plus -NAME", Value: text(&s.Branch),
			Help: "the branch of cinch's pull request"},
		{Name: "labels", Unset: "none", Value: names(&s.Labels),
			Help: "labels for cinch's pull request"},
		{Name: "reviewers", Unset: "none", Value: names(&s.Reviewers),
			Help: "logins, or teams as ORG/TEAM, to ask for a review"},
	}
}
