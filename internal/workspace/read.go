package workspace

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/textfile"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

const maxEntitiesSize = 1 << 30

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
	specs, err := w.entitySources()
	if specs == nil || err != nil {
		return nil, err
	}
	entities := []types.Entity{}
	err = w.eachEntityFile(ctx, specs, func(name string, data []byte) error {
		parsed, err := store.Parse(name, data, s)
		w.entityFiles, entities = append(w.entityFiles, name), append(entities, parsed...)
		return err
	})
	if err != nil {
		return nil, err
	}
	return entities, nil
}

func (w *Workspace) eachEntityFile(ctx context.Context, specs []string, use func(name string, data []byte) error) error {
	options := w.sourceOptions()
	options.Newest = true
	return w.walk(ctx, specs, options, func(name string, r io.Reader) error {
		data, err := readAtMost(name, r, maxEntitiesSize)
		if err != nil {
			return err
		}
		return use(name, data)
	})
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
