package workspace

import (
	"fmt"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/cedar-cinch/cinch/internal/config"
)

// A layout is what a survey found below dir. One tree may hold several policy sets, which must never be merged:
// a permit of one would seem to cover requests of another. A set is known by its home, the folder that it lives in.
type layout struct {
	dir string
	// configured says that dir has a cinch.yaml. otherSets lists the folders below it that have their own.
	configured bool
	otherSets  []string

	policies, schemas, entities, links []string
}

const entitiesFolder = "entities"

// These match a folder's name.
var (
	policyFolder  = regexp.MustCompile(`(?i)^(\.?cedar|(.*[-_])?polic(y|ies)([-_]?store)?|rules)$`)
	variantFolder = regexp.MustCompile(`(?i)^(dev|development|local|sandbox|qa|uat|stage|staging|preprod|prod|production|v\d+|old|legacy|archived?|backup|deprecated|disabled|drafts?)$`)
	fixtureFolder = regexp.MustCompile(`(?i)^_*(tests?|test[-_]?(data|cases)|fixtures?|mocks?|examples?|samples?|docs?|e2e|benches|benchmarks?)_*$`)
	sideFolder    = regexp.MustCompile(`(?i)^(schemas?|data|entities|config)$`)
)

// steps returns the folders from dir, exclusive, down to the one that holds name.
func (l *layout) steps(name string) []string {
	var folders []string
	for dir := path.Dir(name); dir != l.dir; dir = path.Dir(dir) {
		if dir == path.Dir(dir) {
			return nil
		}
		folders = append(folders, dir)
	}
	slices.Reverse(folders)
	return folders
}

func named(pattern *regexp.Regexp) func(folder string) bool {
	return func(folder string) bool { return pattern.MatchString(path.Base(folder)) }
}

func (l *layout) underPolicyFolder(folder string) bool {
	return slices.ContainsFunc(append(l.steps(folder), folder, l.dir), named(policyFolder))
}

func (l *layout) isFixture(name string) bool {
	return slices.ContainsFunc(l.steps(name), named(fixtureFolder))
}

// owner returns the folder that a schema or entity file is meant for.
func (l *layout) owner(name string) string {
	dir := path.Dir(name)
	if dir != l.dir && named(sideFolder)(dir) {
		return path.Dir(dir)
	}
	return dir
}

// anchored says that a folder shows itself to be a set's home, by its settings or a schema.
func (l *layout) anchored(folder string) bool {
	return folder == l.dir && l.configured ||
		slices.ContainsFunc(l.schemas, func(schema string) bool { return l.owner(schema) == folder })
}

// home returns the home of the set that a policy file belongs to.
func (l *layout) home(policy string) string {
	folders := append([]string{l.dir}, l.steps(policy)...)
	for i, folder := range slices.Backward(folders) {
		if l.anchored(folder) || i > 0 && named(variantFolder)(folder) {
			return folder
		}
	}
	if i := slices.IndexFunc(folders, named(policyFolder)); i >= 0 {
		return folders[max(i-1, 0)]
	}
	return folders[len(folders)-1]
}

// sets groups policy files by their home. Fixtures count only where there is nothing else.
func (l *layout) sets(policies []string) (sets map[string][]string, fixtures []string) {
	onlyFixtures := !slices.ContainsFunc(policies, func(name string) bool { return !l.isFixture(name) }) &&
		!slices.ContainsFunc(l.otherSets, func(dir string) bool { return !l.isFixture(path.Join(dir, config.FileName)) })
	sets = map[string][]string{}
	homes := map[string]string{}
	for _, name := range policies {
		if !onlyFixtures && l.isFixture(name) {
			fixtures = append(fixtures, name)
			continue
		}
		dir := path.Dir(name)
		if homes[dir] == "" {
			homes[dir] = l.home(name)
		}
		sets[homes[dir]] = append(sets[homes[dir]], name)
	}
	return sets, fixtures
}

// choosePolicies returns the one policy set among policies, and the folders whose policies it leaves out.
func (l *layout) choosePolicies(policies []string) (chosen, leftOut []string, err error) {
	sets, fixtures := l.sets(policies)
	for _, name := range fixtures {
		steps := l.steps(name)
		leftOut = append(leftOut, steps[slices.IndexFunc(steps, named(fixtureFolder))])
	}
	homes := slices.Sorted(maps.Keys(sets))
	if sets[l.dir] != nil {
		// Beside the folder's own set, those that show themselves to be separate raise no doubt.
		homes = slices.DeleteFunc(homes, func(home string) bool {
			separate := home != l.dir && l.anchored(home) && l.anchored(l.dir)
			if separate {
				leftOut = append(leftOut, home)
			}
			return separate
		})
		leftOut = append(leftOut, l.otherSets...)
	} else {
		homes = append(homes, l.otherSets...)
	}
	switch {
	case len(homes) == 0:
		return nil, nil, noPolicies(l.dir)
	case len(sets) == 0 && len(homes) == 1:
		return nil, nil, missing(l.dir, "no policies were found, but "+homes[0]+" has a "+config.FileName+" of its own", "name that folder")
	case len(homes) > 1:
		return nil, nil, problem(l.dir, "holds several policy sets, in "+listing(homes),
			"name one folder, or, if they are evaluated together, give them all with --policies")
	}
	return sets[homes[0]], leftOut, nil
}

func noPolicies(dir string) error {
	return missing(dir, "no .cedar policy files were found here", "name the folder that holds them, or give them with --policies")
}

// nearest returns the candidates that most likely go with the set at home: those in or beside it, else all that
// belong to no other set.
func (l *layout) nearest(candidates []string, home string) []string {
	sets, _ := l.sets(l.policies)
	theirs := map[string]bool{}
	for _, other := range slices.AppendSeq(slices.Clone(l.otherSets), maps.Keys(sets)) {
		for _, folder := range l.steps(path.Join(other, config.FileName)) {
			theirs[folder] = true
		}
	}
	ours := append(l.steps(path.Join(home, config.FileName)), l.dir)
	var beside, above, elsewhere []string
	for _, name := range candidates {
		foreign := slices.ContainsFunc(l.steps(name), func(folder string) bool {
			return !slices.Contains(ours, folder) && (theirs[folder] || named(fixtureFolder)(folder))
		})
		switch owner := l.owner(name); {
		case foreign:
		case owner == home:
			beside = append(beside, name)
		case slices.Contains(ours, owner):
			above = append(above, name)
		default:
			elsewhere = append(elsewhere, name)
		}
	}
	switch {
	case beside != nil:
		return beside
	case above != nil:
		return above
	}
	return elsewhere
}

func (l *layout) chooseSchema(home string) (string, error) {
	found := l.nearest(l.schemas, home)
	// A schema is often checked in twice, the JSON made from the other.
	found = slices.DeleteFunc(slices.Clone(found), func(name string) bool {
		stem, isJSON := strings.CutSuffix(name, ".json")
		return isJSON && (slices.Contains(found, stem) || slices.Contains(found, stem+".cedarschema"))
	})
	return l.only(found, "schemas", "schema")
}

func (l *layout) chooseLinks(home string) (string, error) {
	return l.only(l.nearest(l.links, home), "files of template links", "links")
}

// chooseEntities takes one file, or all those of a folder called entities.
func (l *layout) chooseEntities(home string) ([]string, error) {
	found := l.nearest(l.entities, home)
	if !slices.ContainsFunc(found, func(name string) bool {
		return path.Dir(name) != path.Dir(found[0]) || !strings.EqualFold(path.Base(path.Dir(name)), entitiesFolder)
	}) {
		return found, nil
	}
	if _, err := l.only(found, "entity files", "entities"); err != nil {
		return nil, err
	}
	return found, nil
}

func (l *layout) only(found []string, what, setting string) (string, error) {
	switch len(found) {
	case 0:
		return "", nil
	case 1:
		return found[0], nil
	}
	return "", problem(l.dir, fmt.Sprintf("holds several %s: %s", what, listing(found)),
		fmt.Sprintf("choose with --%s, or with %[1]s in %s (none is a choice too)", setting, config.FileName))
}

// listing returns "a, b and c", in order and cut short if long.
func listing(names []string) string {
	const most = 12
	names = slices.Compact(slices.Sorted(slices.Values(names)))
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("%d more", len(names)-most))
	}
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}
