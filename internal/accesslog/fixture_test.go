package accesslog

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/google/go-cmp/cmp"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/policy"
	"github.com/cedar-cinch/cinch/internal/schema"
)

// A use is one logged request of a library, whose ids are as awkward as real ones.
type use struct {
	member, action, book string
	allowed              bool
	at                   time.Time
}

var uses = []use{
	{"ana", "borrow", "b1", true, time.Date(2026, 5, 4, 9, 0, 0, 0, time.UTC)},
	{`o'neil "jr"`, "borrow", "maps::1890", true, time.Date(2026, 5, 4, 23, 59, 59, 0, time.UTC)},
	{"søren", "renew", `c:\b, 2; {x}`, false, time.Date(2026, 5, 5, 0, 0, 0, 0, time.UTC)},
	{"ana", "borrow", "b1", true, time.Date(2026, 5, 17, 12, 30, 0, 0, time.UTC)},
}

// listed is what every spelling of uses must read as, leaving contexts and entities aside.
var listed = []string{
	`Lib::Member::"ana" Lib::Action::"borrow" Lib::Book::"b1" true 2 1777885200 1779021000`,
	`Lib::Member::"o\'neil \"jr\"" Lib::Action::"borrow" Lib::Book::"maps::1890" true 1 1777939199 1777939199`,
	`Lib::Member::"søren" Lib::Action::"renew" Lib::Book::"c:\\b, 2; {x}" false 1 1777939200 1777939200`,
}

func quote(text string) string { return string(rawjson.AppendString(nil, text)) }

func cedarText(kind, id string) string {
	return string(types.NewEntityUID(types.EntityType("Lib::"+kind), types.String(id)).MarshalCedar())
}

// fill replaces the placeholders of a template: $P, $A and $R are entities in Cedar's syntax as JSON strings,
// $p, $a and $r their ids, $T and $U the time, $N the number, and $D, $d and $B the decision.
func (u use) fill(template string, n int) string {
	decision := map[bool]string{true: "Allow", false: "Deny"}[u.allowed]
	return strings.NewReplacer(
		"$P", quote(cedarText("Member", u.member)), "$A", quote(cedarText("Action", u.action)), "$R", quote(cedarText("Book", u.book)),
		"$p", quote(u.member), "$a", quote(u.action), "$r", quote(u.book),
		"$T", u.at.Format(time.RFC3339), "$U", fmt.Sprint(u.at.Unix()), "$N", fmt.Sprint(n),
		"$D", strings.ToUpper(decision), "$d", strings.ToLower(decision), "$C", decision, "$B", fmt.Sprint(u.allowed),
	).Replace(template)
}

func each(template string) []string {
	var records []string
	for n, u := range uses {
		records = append(records, u.fill(template, n))
	}
	return records
}

func lines(template string) string { return strings.Join(each(template), "\n") + "\n" }

const (
	native = `{"time":"$T","principal":$P,"action":$A,"resource":$R,"context":{},"decision":"$d"}`

	avpPrincipal = `"principal":{"entityType":"Lib::Member","entityId":$p}`
	avpTarget    = `"action":{"actionType":"Lib::Action","actionId":$a},"resource":{"entityType":"Lib::Book","entityId":$r}`
	trailHead    = `{"eventTime":"$T","eventSource":"verifiedpermissions.amazonaws.com","eventID":"e$N","responseElements":null,` +
		`"resources":[{"ARN":"arn:aws:verifiedpermissions::1:policy-store/PS1"}],`
	trail = trailHead + `"eventName":"IsAuthorized","requestParameters":{` + avpPrincipal + `,` + avpTarget + `,"policyStoreId":"PS1"},` +
		`"additionalEventData":{"decision":"$D"}}`
	trailBatch = trailHead + `"eventName":"BatchIsAuthorizedWithToken","requestParameters":{"requests":[{` + avpTarget + `}],"policyStoreId":"PS1"},` +
		`"additionalEventData":{` + avpPrincipal + `,"results":[{"request":{` + avpTarget + `},"decision":"$D"}]}}`
	agent = `{"class_uid":3004,"time":$U,"metadata":{"product":{"vendor_name":"cedar::simple::authorizer"}},"status":"Success","status_code":"$C",` +
		`"entity":{"type":"Lib::Member","name":$P,"data":{"Parents":[]}},"entity_result":{"type":"Lib::Book","name":$R},` +
		`"unmapped":{"context":"request with …, and context {}","action_entity_details":{"type":"Lib::Action","name":$A}}}`
	cedarlingSummary = `{"pdp_id":"x","log_kind":"Decision","request_id":"r$N","timestamp":"$T","principal":["Lib::Member"],"action":$A,"resource":$R,"decision":"$D"}`
	cedarlingFull    = `{"pdp_id":"x","log_kind":"System","request_id":"r$N","timestamp":"$T","action":$A,"resource":$R,"context":{},"authorized":$B,` +
		`"authorize_info":[{"principal":"Lib::Member","decision":"$D"},{"principal":$P,"decision":"$D"}]}`
	authzen = `{"time":"$T","request":{"subject":{"type":"Lib::Member","id":$p},"action":{"name":$a},"resource":{"type":"Lib::Book","id":$r}},"response":{"decision":$B}}`
)

const librarySchema = `namespace Lib {
  entity Branch;
  entity Member in [Branch] { age: Long, name: String };
  entity Book;
  action borrow, renew appliesTo { principal: Member, resource: Book,
    context: { from?: ipaddr, desk?: Branch, fine?: decimal, at?: datetime } };
}`

func mustSchema(t testing.TB) *schema.Schema {
	t.Helper()
	s, err := schema.Parse("schema", []byte(librarySchema))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func rulesWhen(t testing.TB, condition string) []*policy.Rule {
	t.Helper()
	set, err := policy.Parse([]policy.Source{{Path: "p.cedar", Data: []byte("permit(principal, action, resource) when { " + condition + " };")}}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return set.Rules
}

// feed reads files in chunks of a size, or of the default size for 0.
func feed(t testing.TB, o Options, chunkSize int, files ...string) (*Reader, error) {
	r, err := NewReader(o)
	if err != nil {
		return nil, err
	}
	r.chunkSize = chunkSize
	for i, file := range files {
		if err := r.Read(t.Context(), fmt.Sprint("log", i+1), strings.NewReader(file)); err != nil {
			return nil, err
		}
	}
	return r, nil
}

func tryRead(t testing.TB, o Options, chunkSize int, files ...string) (*Log, error) {
	r, err := feed(t, o, chunkSize, files...)
	if err != nil {
		return nil, err
	}
	return r.Log()
}

func read(t testing.TB, o Options, files ...string) *Log {
	t.Helper()
	l, err := tryRead(t, o, 0, files...)
	if err != nil {
		t.Fatal(err)
	}
	return l
}

func digest(t testing.TB, o Options, files ...string) string {
	t.Helper()
	r, err := feed(t, o, 0, files...)
	var out bytes.Buffer
	if err == nil {
		err = r.WriteDigest(&out)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func list(l *Log) []string {
	var requests []string
	for _, q := range l.Requests {
		requests = append(requests, fmt.Sprintf("%s %s %s %t %d %d %d",
			l.UIDs[q.Principal].MarshalCedar(), l.UIDs[q.Action].MarshalCedar(), l.UIDs[q.Resource].MarshalCedar(), q.Allowed, q.Count, q.First, q.Last))
	}
	return requests
}

func contextsOf(l *Log) []string {
	var texts []string
	for _, q := range l.Requests {
		if q.Context == None {
			texts = append(texts, "unknown")
		} else {
			texts = append(texts, policy.FormatValue(l.Contexts[q.Context]))
		}
	}
	return texts
}

// content is all of a log that tightening depends on.
func content(l *Log) []any {
	s := l.Summary
	return []any{list(l), contextsOf(l), l.Requests, l.Entities, l.Dropped, s.Allowed, s.Denied, s.From, s.To, s.Days, s.ApplicationPassesEntities}
}

func same[T any](t testing.TB, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got)\n%s", diff)
	}
}
