package workspace

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog"
	"github.com/cedar-cinch/cinch/internal/config"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/source"
)

// defaultWindow applies to the sources that grow for ever.
const defaultWindow = 90 * 24 * time.Hour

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
