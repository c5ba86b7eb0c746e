package lint

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

// manyRules returns a schema of 100 actions on 20 types, and rules for it of the usual kinds, all different.
func manyRules(n int) map[string][]byte {
	var schema, rules strings.Builder
	schema.WriteString("entity Team; entity User in Team { tenant: String, level: Long, boss?: User } tags String; action all;\n")
	for i := range 20 {
		fmt.Fprintf(&schema, "entity Kind%d in Team { owner: User, tenant: String, readers: Set<User> };\n", i)
	}
	for i := range 100 {
		fmt.Fprintf(&schema, "action do%d in all appliesTo { principal: User, resource: [Kind%d, Kind%d], context: { mfa: Bool, hour: Long } };\n", i, i%20, (i+1)%20)
	}
	kinds := []string{
		`permit (principal in Team::"t%[1]d", action == Action::"do%[2]d", resource) when { resource.tenant == principal.tenant && context.mfa };`,
		`permit (principal is User, action in [Action::"do%[2]d", Action::"do0"], resource) when { principal.tenant == "c%[1]d" && (resource.owner == principal || resource.readers.contains(principal)) };`,
		`permit (principal, action in Action::"all", resource in Team::"t%[1]d") when { resource.owner has boss && resource.owner.boss == principal && principal.level > %[2]d };`,
		`permit (principal, action == Action::"do%[2]d", resource) when { principal.level >= %[1]d && principal.level <= %[1]d };`,
		`forbid (principal, action, resource) when { principal.hasTag("hold") && principal.getTag("hold") == "h%[1]d" } unless { context.hour < %[2]d };`,
	}
	for i := range n {
		fmt.Fprintf(&rules, "@id(\"r%[1]d\")\n"+kinds[i%len(kinds)]+"\n", i, i/len(kinds)%100)
	}
	return map[string][]byte{"schema.cedarschema": []byte(schema.String()), "p.cedar": []byte(rules.String())}
}

func BenchmarkRun(b *testing.B) {
	for _, n := range []int{1000, 10_000} {
		b.Run(fmt.Sprintf("rules=%d", n), func(b *testing.B) {
			files := manyRules(n)
			for b.Loop() {
				if findings := lintFiles(b, files).Findings; len(findings) > 0 {
					b.Fatalf("%s: %s", findings[0].Position, findings[0].Message)
				}
			}
		})
	}
}

func BenchmarkRunWithEntities(b *testing.B) {
	const users = 10_000
	var entities []string
	for i := range users {
		entities = append(entities, fmt.Sprintf(`{"uid": {"type": "U", "id": "%[1]d"}, "attrs": {"n": %[1]d}, "parents": [{"type": "G", "id": "%[2]d"}]}`, i, i%100))
	}
	kinds := []string{
		`permit (principal == U::"%[1]d", action, resource == U::"%[2]d");`,
		`permit (principal in G::"%[2]d", action, resource) unless { resource.n == %[1]d };`,
		`permit (principal, action, resource) when { principal.n == %[1]d && resource.n > 9000 };`,
	}
	var rules strings.Builder
	for i := range 1000 {
		fmt.Fprintf(&rules, kinds[i%len(kinds)]+"\n", i, i%100)
	}
	in := load(b, map[string][]byte{"p.cedar": []byte(rules.String()), "entities.json": []byte("[" + strings.Join(entities, ",") + "]")})
	for b.Loop() {
		testenv.Must(Run(b.Context(), in))
	}
}
