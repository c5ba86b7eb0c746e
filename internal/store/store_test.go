package store_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/schema"
	"github.com/cedar-cinch/cinch/internal/store"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

var library = testenv.Must(schema.Parse("schema", []byte(`
	entity Town;
	entity Branch in [Town];
	entity Card enum ["child", "adult"];
	entity Reader in [Branch] {card: Card, from?: ipaddr, home?: {floor: Long}} tags Branch;
	action desk;
	action lend in [desk] appliesTo {principal: Reader, resource: Branch};`)))

// hierarchy builds entities from pairs such as "a>b", which says that a has the parent b.
func hierarchy(pairs string) (*store.Store, error) {
	var lines []string
	for pair := range strings.FieldsSeq(pairs) {
		child, parents, _ := strings.Cut(pair, ">")
		lines = append(lines, fmt.Sprintf(`{"uid": "N::\"%s\"", "parents": ["N::\"%s\""]}`, child, strings.ReplaceAll(parents, ",", `\"", "N::\"`)))
	}
	return store.New(testenv.Must(store.Parse("f", []byte(strings.Join(lines, "\n")), nil)), nil)
}

func TestAncestorsAreTransitiveAndSorted(t *testing.T) {
	s := testenv.Must(hierarchy("a>c,b b>d c>d d>absent a>b,c"))
	for range 2 { // computed, then remembered
		if got := fmt.Sprint(s.Ancestors(types.NewEntityUID("N", "a"))); got != `[N::"absent" N::"b" N::"c" N::"d"]` {
			t.Errorf("got %s", got)
		}
	}
	if got := fmt.Sprint(s.Types(), s.OfType("N"), s.Ancestors(types.NewEntityUID("N", "absent"))); got != `[N] [N::"a" N::"b" N::"c" N::"d"] []` {
		t.Errorf("got %s", got)
	}
}

func TestWhatCedarRefusesIsRefused(t *testing.T) {
	for pairs, want := range map[string]string{
		"a>a":                         `(N::"a" in N::"a")`,
		"x>a a>b b>c c>a,top top>sky": `(N::"c" in N::"a" in N::"b" in N::"c")`,
		"a>b a>c":                     `N::"a" is listed twice`,
	} {
		if _, err := hierarchy(pairs); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", pairs, err, want)
		}
	}
}

func TestTheSchemaSuppliesActionsAndEnumerations(t *testing.T) {
	lend := types.NewEntityUID("Action", "lend")
	s := testenv.Must(store.New([]types.Entity{{UID: lend}}, library))
	if got := fmt.Sprint(s.Ancestors(lend), s.OfType("Card")); got != `[Action::"desk"] [Card::"adult" Card::"child"]` {
		t.Errorf("got %s", got)
	}
}

func TestViolationsAreGrouped(t *testing.T) {
	s := testenv.Must(store.New(testenv.Must(store.Parse("f", []byte(`
		{"uid": {"type": "Reader", "id": "fine"}, "attrs": {"card": {"type": "Card", "id": "child"}}, "parents": [{"type": "Town", "id": "t"}]}
		{"uid": {"type": "Reader", "id": "b"}, "attrs": {"from": "home", "home": {"room": 1}}, "tags": {"k": 1}}
		{"uid": {"type": "Reader", "id": "a"}}
		{"uid": {"type": "Reader", "id": "c"}, "attrs": {"card": {"type": "Card", "id": "gold"}}}
		{"uid": {"type": "Town", "id": "t"}, "parents": [{"type": "Branch", "id": "b"}], "tags": {"k": 1}}
		{"uid": {"type": "Dog", "id": "d"}}`), library)), library))
	var got strings.Builder
	for _, v := range s.Violations(library) {
		fmt.Fprintln(&got, v.Count, v.Example, v.Problem)
	}
	const want = `1 Dog::"d" has a type that the schema does not declare
2 Reader::"a" lacks the required attribute "card"
1 Reader::"b" has a value of type Long in "tags", where the schema says Branch
1 Reader::"b" has a value of type String in "from", where the schema says ipaddr
1 Reader::"b" has the attribute "home.room", which the schema does not declare
1 Reader::"b" lacks the required attribute "home.floor"
1 Reader::"c" has a value in "card" that is not a member of the enumeration Card
1 Town::"t" has a parent of type Branch, which the schema does not allow
1 Town::"t" has tags, which the schema does not allow
`
	if got.String() != want {
		t.Errorf("got\n%s", &got)
	}
}
