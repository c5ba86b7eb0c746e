package workspace

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/textfile"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

const (
	// defaultWindow applies to the sources that grow for ever.
	defaultWindow   = 90 * 24 * time.Hour
	maxEntitiesSize = 1 << 30
)

// ReadPolicies returns the policy files, unparsed, and the template links or nil. Where there are no policies
// the error is fs.ErrNotExist.
func (w *Workspace) ReadPolicies() (sources []policy.Source, links *policy.Source, err error) {
	names, err := w.policies()
	if err != nil {
		return nil, nil, err
	}
	if sources, err = w.tree.readAll(names); err != nil {
		return nil, nil, err
	}
	if w.Settings.Links == "" && !slices.ContainsFunc(sources, hasSlot) {
		return sources, nil, nil
	}
	name, err := w.findFile("links", w.Settings.Links, (*layout).chooseLinks)
	if name == "" {
		return sources, nil, err
	}
	data, err := w.readNamed(name)
	return sources, &policy.Source{Path: name, Data: data}, err
}

func (w *Workspace) readNamed(name string) ([]byte, error) {
	data, err := w.tree.read(name)
	if w.options.Generated && errors.Is(err, fs.ErrNotExist) {
		return w.disk.read(name)
	}
	return data, err
}

func hasSlot(s policy.Source) bool {
	text, _, err := textfile.Decode(s.Path, s.Data)
	return err == nil && (bytes.Contains(text, []byte("?principal")) || bytes.Contains(text, []byte("?resource")))
}

func (t tree) readAll(names []string) ([]policy.Source, error) {
	sources := make([]policy.Source, len(names))
	for i, name := range names {
		data, err := t.read(name)
		if err != nil {
			return nil, err
		}
		sources[i] = policy.Source{Path: name, Data: data}
	}
	return sources, nil
}

// ReadSchema returns the schema, or nil if there is none.
func (w *Workspace) ReadSchema() (*schema.Schema, error) {
	name, err := w.findFile("schema", w.Settings.Schema, (*layout).chooseSchema)
	if name == "" {
		return nil, err
	}
	return w.parseSchema(name)
}

func (w *Workspace) parseSchema(name string) (*schema.Schema, error) {
	data, err := w.readNamed(name)
	if err != nil {
		return nil, err
	}
	return schema.Parse(name, data)
}

// ReadEntities returns the entities, or nil if no file of them is named or found. s may be nil.
func (w *Workspace) ReadEntities(ctx context.Context, s *schema.Schema) ([]types.Entity, error) {
	entities := []types.Entity{}
	found, err := w.walkEntities(ctx, func(name string, r io.Reader) error {
		data, err := readAtMost(name, r, maxEntitiesSize)
		if err != nil {
			return err
		}
		parsed, err := store.Parse(name, data, s)
		entities = append(entities, parsed...)
		return err
	})
	if !found || err != nil {
		return nil, err
	}
	return entities, nil
}

func (w *Workspace) walkEntities(ctx context.Context, visit visitor) (found bool, err error) {
	specs, err := w.entitySources()
	if specs == nil || err != nil {
		return false, err
	}
	options := w.sourceOptions()
	options.Newest = true
	return true, w.walk(ctx, specs, options, func(name string, r io.Reader) error {
		w.entityFiles = append(w.entityFiles, name)
		return visit(name, r)
	})
}

// ReadLog returns the access log, or nil if none is named or found. s may be nil. rules are all that the log
// will be replayed against.
func (w *Workspace) ReadLog(ctx context.Context, s *schema.Schema, rules []*policy.Rule) (*accesslog.Log, error) {
	specs, err := w.findSources("logs", w.Settings.Logs, w.chooseLogs)
	if specs == nil || err != nil {
		return nil, err
	}
	return w.readLogFrom(ctx, s, rules, specs, source.Walk)
}

func (w *Workspace) readLogFrom(ctx context.Context, s *schema.Schema, rules []*policy.Rule, specs []string, walk walker) (*accesslog.Log, error) {
	reader, err := w.readDecisions(ctx, s, rules, specs, walk)
	if err != nil {
		return nil, err
	}
	return w.finishLog(reader)
}

// readDecisions reads the records that the settings select.
func (w *Workspace) readDecisions(ctx context.Context, s *schema.Schema, rules []*policy.Rule, specs []string, walk walker) (*accesslog.Reader, error) {
	options := w.sourceOptions()
	options.Since = w.Settings.Since.Cutoff(w.options.Now)
	records := accesslog.Options{Schema: s, Rules: rules, Since: options.Since, Filters: w.Settings.LogFilter, Fields: w.Settings.LogFields}
	if w.Settings.Since == (config.Since{}) {
		options.Since = config.Since{Ago: defaultWindow}.Cutoff(w.options.Now)
		// A file beside them counts in full, so then only whole artifacts and objects are left out.
		if !slices.ContainsFunc(specs, func(spec string) bool { return !source.Dated(spec) }) {
			records.Since = options.Since
		}
	}
	return readSources(ctx, records, specs, len(w.Settings.Logs) > 0, options, walk)
}

type (
	visitor = func(name string, r io.Reader) error
	walker  = func(context.Context, []string, source.Options, visitor) error
)

// readSources reads logs. Each source that a person named must hold decisions; of those that were found, any may be
// the log of something else.
func readSources(ctx context.Context, records accesslog.Options, specs []string, named bool, o source.Options, walk walker) (*accesslog.Reader, error) {
	reader, err := accesslog.NewReader(records)
	if err != nil {
		return nil, err
	}
	o.Decisions, o.Guessed = reader.Found, !named
	err = walk(ctx, specs, o, func(name string, r io.Reader) error { return reader.Read(ctx, name, r) })
	if errors.Is(err, source.ErrNoDecisions) && reader.Found() == 0 {
		// The reader knows why, such as a producer that leaves decisions out.
		_, why := reader.Log()
		err = cmp.Or(why, err)
	}
	return reader, err
}

func (w *Workspace) finishLog(reader *accesslog.Reader) (*accesslog.Log, error) {
	log, err := reader.Log()
	if err != nil {
		return nil, err
	}
	for _, sentence := range log.Summary.Notes {
		w.note(sentence)
	}
	return log, nil
}

// ReadKeep returns the requests and the permits whose access must survive. Either may be nil, and so may s.
func (w *Workspace) ReadKeep(ctx context.Context, s *schema.Schema, rules []*policy.Rule) (log *accesslog.Log, kept *policy.Set, err error) {
	var permits, logs []string
	for _, spec := range w.Settings.Keep {
		if spec == config.None {
			continue
		}
		files, err := w.inTree(spec)
		if err != nil {
			return nil, nil, err
		}
		if files == nil {
			files = []string{spec}
		}
		for _, name := range files {
			if isPolicyName(name) && !source.Remote(name) {
				permits = append(permits, name)
			} else {
				logs = append(logs, name)
			}
		}
	}
	if permits != nil {
		sources, err := w.tree.readAll(w.tree.distinct(permits))
		if err != nil {
			return nil, nil, err
		}
		if kept, err = policy.Parse(sources, nil); err != nil {
			return nil, nil, err
		}
		rules = slices.Concat(rules, kept.Rules)
	}
	if logs == nil {
		return nil, kept, nil
	}
	// What is to be kept is often written by hand, without the fields that select from a shared log.
	reader, err := readSources(ctx, accesslog.Options{Schema: s, Rules: rules}, logs, true, w.sourceOptions(), w.walk)
	if err != nil {
		return nil, nil, err
	}
	log, err = w.finishLog(reader)
	return log, kept, err
}

func (w *Workspace) sourceOptions() source.Options {
	o := w.options.Sources
	o.Dir, o.ArtifactWorkflow = w.options.Root, w.Settings.ArtifactWorkflow
	o.Note = func(sentence string) { w.note(asSentence(sentence)) }
	return o
}

// inTree returns the tree's files that a source stands for, or nil if it is to be looked for elsewhere.
func (w *Workspace) inTree(spec string) ([]string, error) {
	if source.Remote(spec) || spec == "-" {
		return nil, nil
	}
	files, err := w.tree.expand(spec, everyFile)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return files, err
}

// walk is source.Walk for what may be checked in: where Tree has it, it comes from there.
func (w *Workspace) walk(ctx context.Context, specs []string, o source.Options, visit visitor) error {
	if w.tree.mounted == nil {
		return source.Walk(ctx, specs, o, visit)
	}
	var checkedIn, others []string
	for _, spec := range specs {
		files, err := w.inTree(spec)
		if err != nil {
			return err
		}
		if checkedIn = append(checkedIn, files...); len(files) == 0 {
			others = append(others, spec)
		}
	}
	for _, name := range w.tree.distinct(checkedIn) {
		file, err := w.tree.Open(name)
		if err != nil {
			return fileError(name, err)
		}
		if err := errors.Join(unpack.Walk(ctx, name, file, visit), file.Close()); err != nil {
			return err
		}
	}
	if others == nil {
		return nil
	}
	return source.Walk(ctx, others, o, visit)
}

func asSentence(s string) string { return strings.TrimSuffix(s, ".") + "." }
