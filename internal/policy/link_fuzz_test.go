package policy

import "testing"

// FuzzLinks checks that any file of links gives a message or rules that cedar-go can evaluate.
func FuzzLinks(f *testing.F) {
	const template = `@id("t") permit (principal in ?principal, action, resource == ?resource);`
	f.Add(`[{"template_id":"t","link_id":"a","args":{"?principal":"A::\"b\"","?resource":"C::D::\"\\u{e9}\""}}]`)
	f.Add(`[{"template_id":"u","link_id":"t","args":{"?principal":"A::b"}}, null]`)
	f.Fuzz(func(t *testing.T, links string) {
		set, err := Parse([]Source{{"p.cedar", []byte(template)}}, &Source{"links.json", []byte(links)})
		if err != nil {
			return
		}
		for _, rule := range set.Rules {
			if rule.Template == nil || rule.Cedar == nil || rule.IsTemplate() {
				t.Fatalf("%s is not a whole link", rule.Name)
			}
		}
	})
}
