// Package config holds cinch's settings. One table describes them, and feeds the flags, cinch.yaml, the
// Action's inputs, the JSON Schema and the manual.
package config

import (
	"time"

	"github.com/cedar-cinch/cinch/internal/diag"
)

// None says, as the only source of logs or entities, that there are none and that none should be looked for.
const None = "none"

// Settings is the typed result of defaults, cinch.yaml and overrides. Its paths no longer depend on where
// they were given: Resolve has joined each to its folder. An empty path or list is to be looked for.
type Settings struct {
	Policies         []string
	Schema, Links    string
	Logs, Entities   []string
	ArtifactWorkflow string
	LogFilter        []string
	LogFields        []string
	Since            Since
	Keep             []string

	MinHistory               time.Duration
	MinConfidence            string
	Tolerance, MaxUnverified float64
	Depth                    int
	IgnoreAttributes         []string
	Engine                   string
	Sygus                    Sygus
	Rejected                 []Rejection

	Checks map[string]diag.Severity
	FailOn diag.Severity

	// Redact is nil where it was not set, and the repository's visibility decides.
	Redact *bool
	Format string
	Name   string

	Token, WorkingDirectory, Mode, Branch string
	Labels, Reviewers                     []string
	DryRun                                bool

	// Origins says where each setting that is not at its default was given.
	Origins map[string]Origin
}

// An Origin is the place where a setting was given.
type Origin struct {
	// Position is in cinch.yaml, and zero for a flag or an input.
	diag.Position
	// Spelling is the setting's name as it is written there, such as "--logs".
	Spelling string
}

// Sygus holds the settings of the solver engine.
type Sygus struct {
	Requests, Failures int
	TimeLimit          time.Duration
	Target             float64
	Seed               uint64
	Files              string
}

// A Rejection is a change that a person turned down.
type Rejection struct {
	ID, Rule, Condition string
	// By is a login, On a date such as 2026-03-01.
	By, On, Reason string
}

// Since is the start of the window of logs that count. The zero value was not set.
type Since struct {
	Ago  time.Duration
	Date time.Time
	All  bool
}

// Cutoff returns the earliest time that counts, or zero for all. An age counts back from the start of the
// day in UTC, so that all the runs of one day read the same records.
func (s Since) Cutoff(now time.Time) time.Time {
	if s.Ago > 0 {
		return now.UTC().Truncate(day).Add(-s.Ago)
	}
	return s.Date
}

// Redacts says whether reports leave out ids and context values.
func (s *Settings) Redacts(publicRepository bool) bool {
	if s.Redact != nil {
		return *s.Redact
	}
	return publicRepository
}

// Invalid returns an error about a setting's value that points to where it was given.
func (s *Settings) Invalid(name, problem, remedy string) *diag.Error {
	origin, ok := s.Origins[name]
	if !ok {
		origin.Spelling = name
	}
	return &diag.Error{Position: origin.Position, Problem: origin.Spelling + ": " + problem, Remedy: remedy}
}
