package bench

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
)

const (
	settingsFile = "cinch.yaml"
	schemaFile   = "schema.cedarschema"
	entitiesFile = "entities.json"
	policiesFile = "policies.cedar"
	logFile      = "access.jsonl"

	settings = "version: 1\npolicies: " + policiesFile + "\nschema: " + schemaFile +
		"\nentities: " + entitiesFile + "\nlogs: " + logFile + "\n"
)

// editFolders names the subfolder that holds each edited version of the repository.
var editFolders = map[version]string{narrower: "narrower", wider: "wider"}

// Write saves the repository of a size and seed in dir. The subfolders narrower and wider hold it again with
// one rule edited, for `cinch check`.
func Write(dir string, size Size, seed uint64) error {
	if err := size.validate(); err != nil {
		return err
	}
	return newCompany(size, seed).write(dir)
}

func (s Size) validate() error {
	if s.Principals < 10 || s.Resources < 10*max(s.Types, 1) || s.Rules < 1 || s.Lines < 1 {
		return errors.New("a repository needs at least 10 principals, 10 resources of each type, a rule and a log line")
	}
	return nil
}

func (c *company) write(dir string) error {
	text := func(s string) func(*bufio.Writer) { return func(w *bufio.Writer) { fmt.Fprint(w, s) } }
	shared := map[string]func(*bufio.Writer){
		settingsFile: text(settings), schemaFile: c.writeSchema, entitiesFile: c.writeEntities, logFile: c.writeLog,
	}
	errs := []error{create(filepath.Join(dir, policiesFile), text(c.policyText(loose)))}
	for v, folder := range editFolders {
		errs = append(errs, create(filepath.Join(dir, folder, policiesFile), text(c.policyText(v))))
	}
	for name, fill := range shared {
		errs = append(errs, create(filepath.Join(dir, name), fill))
		for _, folder := range editFolders {
			errs = append(errs, os.Link(filepath.Join(dir, name), filepath.Join(dir, folder, name)))
		}
	}
	for _, err := range errs {
		if err != nil {
			return fmt.Errorf("writing the repository: %w", err)
		}
	}
	return nil
}

// create never replaces a file, in case dir is somebody's real policy set.
func create(path string, fill func(*bufio.Writer)) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, 1<<20)
	fill(w)
	return errors.Join(w.Flush(), file.Close())
}

// Attributes past those that the rules read are noise of four types, which a search must wade through.
const (
	employeeAttributes = 4
	assetAttributes    = 5
)

func (c *company) extraDeclarations(from int) string {
	var b strings.Builder
	for i := from; i < c.Attributes; i++ {
		fmt.Fprintf(&b, ", extra%d: %s", i, [...]string{"Bool", "Long", "String", "Employee"}[i%4])
	}
	return b.String()
}

func (c *company) extraValues(random *rand.Rand, from int) string {
	var b strings.Builder
	for i := from; i < c.Attributes; i++ {
		fmt.Fprintf(&b, `,"extra%d":`, i)
		switch i % 4 {
		case 0:
			fmt.Fprint(&b, random.IntN(2) == 0)
		case 1:
			fmt.Fprint(&b, random.IntN(100))
		case 2:
			fmt.Fprintf(&b, `"value%d"`, random.IntN(6))
		default:
			b.WriteString(reference("Employee", "e", random.IntN(len(c.employees))))
		}
	}
	return b.String()
}

func (c *company) writeSchema(w *bufio.Writer) {
	fmt.Fprintf(w, `entity Account;
entity Duty;
entity Unit in [Account];
entity Squad in [Unit];
entity Employee in [Squad, Duty] { account: Account, enabled: Bool, zones: Set<String>, classes: Set<String>%s };
`, c.extraDeclarations(employeeAttributes))
	for kind := range c.Types {
		fmt.Fprintf(w, "entity Asset%d { account: Account, unit: Unit, zone: String, grade: Long, "+
			"sharedWith: Set<Employee>%s } tags String;\n", kind, c.extraDeclarations(assetAttributes))
	}
	for feature := range c.features() {
		fmt.Fprintf(w, "action open%[1]d, amend%[1]d, export%[1]d appliesTo { principal: Employee, resource: Asset%d, "+
			"context: { mfa: Bool, requestId: String } };\n", feature, feature%c.Types)
	}
}

func uid(entityType, prefix string, number int) string {
	return fmt.Sprintf(`{"type":%q,"id":"%s%d"}`, entityType, prefix, number)
}

func reference(entityType, prefix string, number int) string {
	return `{"__entity":` + uid(entityType, prefix, number) + "}"
}

func names(prefix string, bits uint) string {
	var members []string
	for i := 0; bits>>i > 0; i++ {
		if bits>>i&1 == 1 {
			members = append(members, fmt.Sprintf(`"%s%d"`, prefix, i))
		}
	}
	return "[" + strings.Join(members, ",") + "]"
}

func (c *company) writeEntities(w *bufio.Writer) {
	const auditor, counsel = `{"type":"Duty","id":"auditor"}`, `{"type":"Duty","id":"counsel"}`
	separator, random := "[\n", c.random(4)
	entity := func(uid, parents, attributes, tags string) {
		fmt.Fprintf(w, `%s{"uid":%s,"parents":[%s],"attrs":{%s}`, separator, uid, parents, attributes)
		if tags != "" {
			fmt.Fprintf(w, `,"tags":{%s}`, tags)
		}
		fmt.Fprint(w, "}")
		separator = ",\n"
	}
	entity(auditor, "", "", "")
	entity(counsel, "", "", "")
	for i := range c.accounts {
		entity(uid("Account", "c", i), "", "", "")
	}
	for i := range c.accounts * unitsPerAccount {
		entity(uid("Unit", "u", i), uid("Account", "c", i/unitsPerAccount), "", "")
	}
	for i := range c.accounts * unitsPerAccount * squadsPerUnit {
		entity(uid("Squad", "s", i), uid("Unit", "u", i/squadsPerUnit), "", "")
	}
	for i, e := range c.employees {
		parents := uid("Squad", "s", e.squad)
		if e.auditor {
			parents += "," + auditor
		}
		if e.counsel {
			parents += "," + counsel
		}
		entity(uid("Employee", "e", i), parents, fmt.Sprintf(`"account":%s,"enabled":%t,"zones":%s,"classes":%s%s`,
			reference("Account", "c", e.account), e.enabled, names("zone", e.zones), names("class", e.classes),
			c.extraValues(random, employeeAttributes)), "")
	}
	for i, a := range c.assets {
		var shared, tags []string
		for _, e := range a.sharedWith {
			shared = append(shared, reference("Employee", "e", int(e)))
		}
		if a.class >= 0 {
			tags = append(tags, fmt.Sprintf(`"class":"class%d"`, a.class))
		}
		if a.held {
			tags = append(tags, `"hold":"legal"`)
		}
		entity(uid(assetType(a.kind), "a", i), "",
			fmt.Sprintf(`"account":%s,"unit":%s,"zone":"zone%d","grade":%d,"sharedWith":[%s]%s`,
				reference("Account", "c", a.account), reference("Unit", "u", a.unit), a.zone, a.grade,
				strings.Join(shared, ","), c.extraValues(random, assetAttributes)), strings.Join(tags, ","))
	}
	fmt.Fprint(w, "\n]\n")
}

func assetType(kind int) string { return fmt.Sprintf("Asset%d", kind) }
