package workspace

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/textfile"
	"github.com/cedar-cinch/cinch/internal/unpack"
)

const (
	// maxSurveyed ends a search that was started in the wrong place, such as a home folder.
	maxSurveyed = 500_000
	sniffSize   = 64 << 10
)

// foreignFolders hold other people's code, or copies of one's own that a build made.
var foreignFolders = []string{
	"node_modules", "vendor", "third_party", "target", "build", "dist", "out", "bin", "obj", "cdk.out", "venv", "site-packages", "__pycache__",
}

const packedSuffix = `(\.(gz|zst|zstd|bz2|zip))?$`

// These match a file's name in lower case.
var (
	schemaName      = regexp.MustCompile(`\.cedarschema(\.json)?$`)
	maybeSchemaName = regexp.MustCompile(`schema.*\.json$`)
	entitiesName    = regexp.MustCompile(`(^entities\.json|\.cedarentities(\.json)?)` + packedSuffix)
	maybeEntities   = regexp.MustCompile(`entit(y|ies).*\.(json|jsonl|ndjson)` + packedSuffix)
	maybeLinksName  = regexp.MustCompile(`link[^.]*(\.json)?$`)
	notPolicyName   = regexp.MustCompile(`^(dockerfile|containerfile|makefile)\.`)
)

// These match the start of a file's text.
var (
	schemaText     = regexp.MustCompile(`^(\s|//[^\r\n]*[\r\n]|@\w+\b(\s*\(\s*"([^"\\]|\\.)*"\s*\))?)*(namespace|entity|action|type)\s`)
	jsonSchemaText = regexp.MustCompile(`\\?"(entityTypes|commonTypes|appliesTo)\\?"\s*:`)
	entitiesText   = regexp.MustCompile(`(?i)"(uid|identifier)"\s*:\s*\{`)
	linksText      = regexp.MustCompile(`"template_?[iI]d"\s*:`)
)

// survey lists what lies below Dir and looks like part of a policy set.
func (w *Workspace) survey() (*layout, error) {
	s := surveyor{tree: w.tree, seen: map[string]bool{}, layout: &layout{dir: w.Dir, configured: w.ConfigData != nil}}
	if err := s.folder(w.Dir); err != nil {
		return nil, err
	}
	s.policies = slices.DeleteFunc(s.policies, w.kept)
	return s.layout, nil
}

type surveyor struct {
	*layout
	tree    tree
	seen    map[string]bool
	entries int
}

func (s *surveyor) folder(dir string) error {
	entries, err := s.tree.ReadDir(dir)
	if errors.Is(err, fs.ErrPermission) && dir != s.dir && !s.underPolicyFolder(dir) {
		return nil
	}
	if err != nil {
		return fileError(dir, err)
	}
	if s.entries += len(entries); s.entries > maxSurveyed {
		return problem(s.dir, fmt.Sprintf("holds more than the limit of %d files to search", maxSurveyed), "name the policy set's own folder")
	}
	if dir != s.dir && slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return slices.Contains(configNames, e.Name()) }) {
		s.otherSets = append(s.otherSets, dir)
		return nil
	}
	for _, entry := range entries {
		name, base := path.Join(dir, entry.Name()), strings.ToLower(entry.Name())
		switch {
		case unpack.Clutter(base), strings.HasPrefix(base, ".") && base != ".cedar":
		case !s.tree.isFolder(name, entry):
			if entry.Type()&^fs.ModeSymlink == 0 {
				s.file(name, base)
			}
		case s.enters(name, base, entry):
			if err := s.folder(name); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *surveyor) enters(name, base string, entry fs.DirEntry) bool {
	// Below policies/, a folder called build or vendor is about those things.
	if !s.underPolicyFolder(name) {
		isLogs := logFolder.MatchString(base) && path.Dir(name) == s.dir
		return entry.IsDir() && !slices.Contains(foreignFolders, base) && !isLogs
	}
	id := s.tree.identity(name)
	enters := !s.seen[id] && base != "node_modules"
	s.seen[id] = true
	return enters
}

func (s *surveyor) file(name, base string) {
	inFolder := func(folder string) bool {
		return strings.EqualFold(path.Base(path.Dir(name)), folder) && strings.Contains(base, ".json")
	}
	switch {
	case isPolicyName(base):
		if s.sniff(name, schemaText) {
			s.schemas = append(s.schemas, name)
		} else {
			s.policies = append(s.policies, name)
		}
	case schemaName.MatchString(base), (maybeSchemaName.MatchString(base) || inFolder("schema") || inFolder("schemas")) && s.sniff(name, jsonSchemaText):
		s.schemas = append(s.schemas, name)
	case entitiesName.MatchString(base) && path.Dir(name) == s.dir:
		// Taken on its name alone, so that a damaged one is reported and not passed over.
		s.entities = append(s.entities, name)
	case (entitiesName.MatchString(base) || maybeEntities.MatchString(base) || inFolder(entitiesFolder)) && s.sniff(name, entitiesText):
		s.entities = append(s.entities, name)
	case maybeLinksName.MatchString(base) && s.sniff(name, linksText):
		s.links = append(s.links, name)
	}
}

func isPolicyName(name string) bool {
	base := strings.ToLower(path.Base(name))
	return strings.HasSuffix(base, ".cedar") && !notPolicyName.MatchString(base)
}

func (s *surveyor) sniff(name string, pattern *regexp.Regexp) bool {
	return pattern.Match(s.tree.head(name))
}

var errEnough = errors.New("enough has been read")

// head returns the start of a file's text, unpacked and decoded, or nothing if it cannot be read.
func (t tree) head(name string) (text []byte) {
	file, err := t.Open(name)
	if err != nil {
		return nil
	}
	defer func() { _ = file.Close() }()
	_ = unpack.Walk(context.Background(), name, file, func(_ string, r io.Reader) error {
		text, _ = io.ReadAll(io.LimitReader(textfile.NewReader(r), sniffSize))
		return errEnough
	})
	return text
}
