package workspace

import (
	"context"
	"errors"
	"io/fs"
	"slices"

	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// A Base is the version of a policy set that a change starts from.
type Base struct {
	// Name is what reports call it.
	Name string
	// Tree stands in for the folder At, as in Options.
	Tree fs.FS
	At   string
	// Origin, if set, is an earlier commit from which to take the rules, links, schema and checked-in entities.
	Origin fs.FS
	// Note, if set, goes in the report.
	Note string
	// MustHavePolicies is for a folder, where their absence more likely means a wrong path than a new policy set.
	MustHavePolicies bool
}

// Check compares the policy set with its base. Only the rules, links, schema and checked-in entities come from
// the workspace itself. All that judges them comes from the base, so a change cannot switch off its own check.
func (w *Workspace) Check(ctx context.Context, base Base) (*Checking, error) {
	c := &checker{head: w, base: base}
	in, err := c.load(ctx)
	// A file that could not be fetched must not pass for one that is absent or broken.
	if err := c.unreadable(); err != nil {
		return nil, err
	}
	if err != nil {
		return nil, err
	}
	result, err := compare.Run(ctx, in)
	if err != nil {
		return nil, err
	}
	if base.Note != "" {
		w.note(base.Note)
	}
	result.Notes = slices.Concat(slices.Compact(slices.Sorted(slices.Values(append(w.Notes(), c.trusted.Notes()...)))), result.Notes)
	return &Checking{Result: result, Log: in.Log, Base: base.Name, FailOn: c.trusted.Settings.FailOn, Settings: c.trusted.Settings}, nil
}

// A checker loads both versions of a policy set.
type checker struct {
	base Base
	// old holds the files that the change starts from, and trusted what judges it. Mostly they are one.
	head, old, trusted *Workspace
	watched            []*watchedFS
	// damaged says that some of the base's files could not be parsed.
	damaged bool
}

func (c *checker) load(ctx context.Context) (in compare.Input, err error) {
	if c.head.tree.mounted != nil {
		c.head.tree.mounted = c.watch(c.head.tree.mounted)
	}
	if c.trusted, err = c.open(c.base.Tree); err != nil {
		return in, err
	}
	if c.old = c.trusted; c.base.Origin != nil {
		if c.old, err = c.open(c.base.Origin); err != nil {
			return in, err
		}
	}
	if err := c.readPolicies(&in); err != nil {
		return in, err
	}
	if err := c.readSchemas(&in); err != nil {
		return in, err
	}
	if err := c.readData(ctx, &in); err != nil {
		return in, err
	}
	in.Severities, in.Tighten, in.Base.Damaged = c.trusted.Settings.Checks, c.trusted.TightenOptions(), c.damaged
	in.Tighten.Sygus = nil
	in.Overruled = c.overruled()
	return in, nil
}

// passOver records a fault of the base, which must not block the change that mends it.
func (c *checker) passOver(err error, consequence string) {
	c.damaged = true
	what := "a file"
	if fault, ok := errors.AsType[*diag.Error](err); ok && fault.File != "" {
		what = fault.File
	}
	c.head.note("On the base, " + what + " is missing or has a fault, so " + consequence + ".")
}

func (c *checker) readPolicies(in *compare.Input) (err error) {
	for _, w := range []*Workspace{c.head, c.old} {
		// Where all the files that are named have gone, the policy is empty. On the base, some may have too.
		left := slices.DeleteFunc(slices.Clone(w.Settings.Policies), func(spec string) bool {
			_, err := w.tree.expand(spec, everyFile)
			return errors.Is(err, fs.ErrNotExist)
		})
		if w == c.old && len(left) > 0 {
			w.Settings.Policies = left
		}
		version := &in.Base
		if w == c.head {
			version = &in.Head
		}
		if _, err = w.policies(); errors.Is(err, fs.ErrNotExist) && (len(left) == 0 || len(w.Settings.Policies) == 1) {
			continue
		}
		if version.Sources, version.Links, err = w.ReadPolicies(); err != nil && w == c.head {
			return err
		} else if err != nil {
			version.Links = nil
			c.passOver(err, "its rules were left out")
		}
	}
	switch _, none := c.head.policies(); {
	case in.Base.Sources == nil && in.Head.Sources == nil:
		return none
	case in.Base.Sources == nil && c.base.MustHavePolicies:
		return problem(c.base.Name, "holds no policies to compare with", "give --base the folder that corresponds to "+c.head.Dir)
	case in.Base.Sources == nil:
		c.head.note("The base has no policies here, so all access counts as gained.")
	case in.Head.Sources == nil:
		c.head.note("No policies are left here, so all access counts as lost.")
	}
	return nil
}

// readSchemas leaves both versions with a schema, or neither. Equal schemas are one.
func (c *checker) readSchemas(in *compare.Input) error {
	head, err := c.head.ReadSchema()
	if err != nil {
		return err
	}
	base, err := c.old.ReadSchema()
	if err != nil {
		c.passOver(err, "the new version's schema serves both")
	}
	switch {
	case head == nil && base != nil:
		head = base
		c.head.note("The new version has no schema, so that of the base serves both.")
	case base == nil || slices.Equal(base.Text, head.Text):
		base = head
	}
	in.Base.Schema, in.Head.Schema = base, head
	return nil
}
