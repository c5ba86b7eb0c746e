package workspace

import (
	"bytes"
	"context"
	"slices"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/compare"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/store"
)

// readData reads the logs, what is to be kept and the entities, and leaves each version with a schema and a store.
func (c *checker) readData(ctx context.Context, in *compare.Input) (err error) {
	all := allRules(in)
	if err := c.readKeep(ctx, in, all.Rules); err != nil {
		return err
	}
	if in.KeepRules != nil {
		all.Rules = append(all.Rules, in.KeepRules.Rules...)
	}
	var (
		base, head []types.Entity
		same       bool
	)
	err = c.head.sideBySide(ctx, func(ctx context.Context) (err error) {
		if base, head, same, err = c.readEntities(ctx, in); err != nil || len(base)+len(head) == 0 || in.Head.Schema == nil {
			return err
		}
		return c.buildStores(in, base, head, same)
	}, func(ctx context.Context) (err error) {
		// The log was written under the base's schema.
		in.Log, err = c.readLog(ctx, in.Base.Schema, all.Rules)
		return err
	})
	if err != nil {
		return err
	}
	if in.Head.Schema == nil {
		in.Head.Schema = c.head.inferSchema(all, slices.Concat(base, head), in.Log, in.KeepLog)
		in.Base.Schema = in.Head.Schema
	}
	typing := in.Head.Schema
	if typing != in.Base.Schema {
		// Fields that only the new schema declares were read without a type, as they are for an inferred one.
		typing = schema.New(typing.Schema)
		typing.Inferred = true
	}
	if len(base)+len(head) == 0 && in.Log != nil {
		if base = carriedEntities(in.Log.Fit(typing, nil)); len(base) > 0 {
			c.head.note("There is no entity file, so access is compared over the entities that log records carry.")
		}
		head = base
	}
	if in.NoEntities = len(base)+len(head) == 0; in.Head.Store == nil {
		if err := c.buildStores(in, base, head, same); err != nil {
			return err
		}
	}
	in.Log, in.KeepLog = in.Log.Fit(typing, in.Base.Store), in.KeepLog.Fit(typing, in.Base.Store)
	return nil
}

// readKeep reads the base's files. Only where those have a fault may the change's own stand in.
func (c *checker) readKeep(ctx context.Context, in *compare.Input, rules []*policy.Rule) (err error) {
	in.KeepLog, in.KeepRules, err = c.trusted.ReadKeep(ctx, in.Base.Schema, rules)
	if err == nil || len(remote(slices.Concat(c.trusted.Settings.Keep, c.head.Settings.Keep))) > 0 {
		return err
	}
	c.passOver(err, "the new version's keep files apply")
	in.KeepLog, in.KeepRules, err = c.head.ReadKeep(ctx, in.Head.Schema, rules)
	return err
}

// allRules returns those of both versions that can be parsed.
func allRules(in *compare.Input) *policy.Set {
	all := &policy.Set{}
	for _, v := range []compare.Version{in.Base, in.Head} {
		if set, err := policy.ParseLenient(v.Sources, v.Links); err == nil {
			all.Rules = append(all.Rules, set.Rules...)
		}
	}
	return all
}

func (c *checker) buildStores(in *compare.Input, base, head []types.Entity, same bool) (err error) {
	if in.Head.Store, err = store.New(head, in.Head.Schema); err != nil {
		return err
	}
	if in.Base.Store = in.Head.Store; !same || in.Base.Schema != in.Head.Schema {
		if own, err := store.New(base, in.Base.Schema); err == nil {
			in.Base.Store = own
		} else {
			c.passOver(err, "the new version's entities serve both")
		}
	}
	return nil
}

// readEntities returns each version's entities. same says that they come from the same bytes.
func (c *checker) readEntities(ctx context.Context, in *compare.Input) (base, head []types.Entity, same bool, err error) {
	baseFiles, headFiles, err := c.entityFiles(ctx)
	if err != nil {
		return nil, nil, false, err
	}
	if head, err = parseEntities(headFiles, in.Head.Schema); err != nil {
		return nil, nil, false, err
	}
	same = slices.EqualFunc(baseFiles, headFiles, func(a, b policy.Source) bool { return bytes.Equal(a.Data, b.Data) })
	if same && in.Base.Schema == in.Head.Schema {
		return head, head, true, nil
	}
	if base, err = parseEntities(baseFiles, in.Base.Schema); err != nil {
		c.passOver(err, "the new version's entities serve both")
		return head, head, true, nil
	}
	return base, head, same, nil
}

func parseEntities(files []policy.Source, s *schema.Schema) (entities []types.Entity, err error) {
	for _, file := range files {
		parsed, err := store.Parse(file.Path, file.Data, s)
		if err != nil {
			return nil, err
		}
		entities = append(entities, parsed...)
	}
	return entities, nil
}

// entityFiles returns each version's own files, and with them those from outside that the base names.
func (c *checker) entityFiles(ctx context.Context) (base, head []policy.Source, err error) {
	baseSpecs, err := c.old.entitySources()
	if err != nil && c.old.hasFolder() {
		c.passOver(err, "the new version's entities serve both")
	}
	headSpecs, err := c.head.entitySources()
	if err != nil {
		return nil, nil, err
	}
	outside := slices.DeleteFunc(slices.Clone(c.trusted.Settings.Entities), func(spec string) bool {
		mounted, _, _ := c.old.tree.locate(spec)
		return spec == config.None || mounted != nil && !source.Remote(spec) && spec != "-"
	})
	own := func(specs []string) []string {
		return slices.DeleteFunc(slices.Clone(specs), func(spec string) bool {
			return slices.Contains(outside, spec) || slices.Contains(remote(specs), spec)
		})
	}
	shared, err := c.trusted.entityBytes(ctx, outside)
	if err != nil {
		return nil, nil, err
	}
	if head, err = c.head.entityBytes(ctx, own(headSpecs)); err != nil {
		return nil, nil, err
	}
	if base, err = c.old.entityBytes(ctx, own(baseSpecs)); err != nil && head != nil {
		c.passOver(err, "the new version's entities serve both")
	} else if err != nil {
		return nil, nil, err
	}
	switch {
	case base == nil && (shared == nil || err != nil):
		base = head
	case head == nil && shared == nil:
		head = base
		c.head.note("The new version has no entity file, so that of the base serves both.")
	}
	return slices.Concat(base, shared), slices.Concat(head, shared), nil
}

func (w *Workspace) hasFolder() bool {
	_, err := w.tree.Stat(w.Dir)
	return err == nil
}

func (w *Workspace) entityBytes(ctx context.Context, specs []string) (files []policy.Source, err error) {
	if len(specs) == 0 {
		return nil, nil
	}
	err = w.eachEntityFile(ctx, specs, func(name string, data []byte) error {
		files = append(files, policy.Source{Path: name, Data: data})
		return nil
	})
	if err != nil {
		return nil, err
	}
	return files, nil
}

// readLog reads the logs that the base names or has. A file that is checked in is read as the base has it, so
// that a change cannot hide what it breaks by editing the log.
func (c *checker) readLog(ctx context.Context, s *schema.Schema, rules []*policy.Rule) (*accesslog.Log, error) {
	old := c.trusted
	if givenAsFlag(old.Settings, "logs") {
		return old.ReadLog(ctx, s, rules)
	}
	specs := old.Settings.Logs
	if len(specs) == 0 {
		home := old.Dir
		if _, found, err := old.home(); err == nil {
			home = found
		}
		for _, t := range []tree{old.tree, old.disk} {
			found, err := old.logsIn(t, old.Dir, home)
			if err != nil {
				return nil, err
			}
			specs = append(specs, found...)
		}
		specs = slices.Compact(slices.Sorted(slices.Values(specs)))
		old.found("logs", specs)
	}
	if len(specs) == 0 || slices.Contains(specs, config.None) {
		return nil, nil
	}
	return old.readLogFrom(ctx, s, rules, specs, func(ctx context.Context, specs []string, o source.Options, visit visitor) error {
		var all []string
		for _, spec := range specs {
			checkedIn, err := old.inTree(spec)
			if err != nil {
				return err
			}
			if len(checkedIn) == 0 {
				all = append(all, spec)
				continue
			}
			onDisk, _ := old.disk.expand(spec, everyFile) // the change may have deleted it
			all = slices.Concat(all, checkedIn, onDisk)
		}
		return old.walk(ctx, slices.Compact(slices.Sorted(slices.Values(all))), o, visit)
	})
}
