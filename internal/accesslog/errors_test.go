package accesslog

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/cedar-cinch/cinch/internal/accesslog/chunk"
	"github.com/cedar-cinch/cinch/internal/diag"
)

func TestWhatCannotBeReplayedStopsTheRun(t *testing.T) {
	good := lines(native)
	withSecret := strings.Replace(native, `"context":{}`, `"context":{"pin":"hunter2"}`, 1)
	record := uses[0].fill(withSecret, 0)
	changed := func(template, from, to string) string {
		return good + uses[0].fill(strings.Replace(template, from, to, 1), 0) + "\n" + good
	}
	for name, c := range map[string]struct{ text, want string }{
		"cut in the middle":    {good + record[:30] + "\n" + good, "log1:5:31: a record is damaged"},
		"cut after a prefix":   {good + "INFO " + record[:60] + "\n" + good, "log1:5:66: a record is damaged"},
		"cut early, prefixed":  {good + "INFO " + record[:14] + "\n" + good, "log1:5:20: a record is damaged"},
		"cut in the first key": {good + "INFO " + record[:4] + "\r\n" + good, "a record is damaged"},
		"cut early, wrapped":   {good + `{"message":` + quote("INFO "+record[:14]) + "}\n" + good, "a record is damaged"},
		"only the end left":    {`"allow"}` + "\n" + good, "log1:1: a line holds a decision"},
		"head lost":            {good + record[40:] + "\n" + good, "log1:5: a line holds a decision"},
		"two run together":     {good + record[:70] + good, "log1:5:"},
		"unfinished":           {good + record[:len(record)-1], "ends in the middle of a record"},
		"python's repr":        {good + `{'principal': 'hunter2', 'decision': 'allow'}` + "\n", "not JSON"},
		"logfmt":               {good + "user=hunter2 decision=allow\n", "not JSON"},
		"deep in a list":       {"[\n" + strings.Repeat(record+",\n", 40) + strings.Replace(record, "allow", "hunter2", 1) + "\n]", "log1:42: a decision is neither"},
		"damaged in a wrapper": {good + `{"message":` + quote(record[:len(record)-9]) + "}", "log1:5: a record is damaged"},
		"no decision":          {changed(withSecret, `,"decision":"$d"`, ""), "log1:5: a request has no decision"},
		"two decisions":        {changed(withSecret, `"decision"`, `"Decision":"deny","decision"`), "log1:5: a record has two"},
		"no principal":         {changed(withSecret, `$P`, "null"), "no principal"},
		"no type":              {changed(withSecret, `$P`, `"hunter2"`), "principal=TYPE::PATH"},
		"open quote":           {changed(withSecret, `$P`, `"A::\"hunter2"`), `Type::"id"`},
		"bad type":             {changed(withSecret, `$R`, `{"type":"hunter2!","id":"1"}`), "type of the resource"},
		"latin-1":              {changed(withSecret, `$P`, "\"A::\\\"s\xf8ren\\\"\""), "UTF-8"},
		"bad time":             {changed(withSecret, `$T`, "hunter2"), "time cannot be read"},
		"ambiguous date":       {changed(withSecret, `$T`, "5/4/2026 9:00"), "day or the month first"},
		"bad count":            {changed(withSecret, `"time"`, `"count":-1,"time"`), "count"},
		"context is text":      {changed(native, `{}`, `"hunter2"`), "context is not a JSON object"},
		"bad entities":         {changed(native, `"context"`, `"entities":[{"attrs":{"a":"hunter2"}}],"context"`), "not an entity"},
		"answer alone":         {good + `{"responseData":{"decision":"ALLOW"}}`, "no principal"},
		"trail without data":   {changed(trail, `{"decision":"$D"}`, "null"), "28 KB"},
		"batch cut":            {changed(trailBatch, `"requests":[`, `"requests":[{},`), "fewer results"},
		"two stores":           {lines(trail) + lines(strings.ReplaceAll(trail, "PS1", "PS2")), "2 policy stores: PS1, PS2; choose one with log-filter"},
		"redacted agent":       {changed(agent, `$P`, `"Sensitive<REDACTED>"`), "FieldSet"},
		"agent's failure":      {changed(agent, `,"status_code":"$C"`, ""), "35 bytes"},
		"residuals":            {changed(agent, `$C`, "Residuals"), "partial evaluation"},
		"cedarling's default":  {lines(cedarlingSummary), "CEDARLING_LOG_LEVEL=DEBUG"},
		"query still running":  {good + `{"results":[],"statistics":{},"status":"Running"}`, "had not completed"},
		"one page of several":  {`{"events":[{"message":` + quote(record) + `}],"NextToken":"hunter2"}`, "more pages"},
		"query at its limit":   {`{"results":[[{"field":"@message","value":` + quote(record) + `}]],"statistics":{"recordsMatched":3.0}}`, "matched 2 more"},
		"short row":            {"principal,action,resource,decision\n\nA::\"hunter2\",B::\"b\"\n", "log1:3: the row has 2 cells"},
		"open quote in a row":  {"principal,action,resource,decision,note\nA::a,B::b,C::c,allow,\"hunter2\nA::b,B::b,C::c,allow,\n", "log1:2: "},
		"wide row":             {"principal,action,resource,decision\n" + strings.Repeat(",", 20_000), "log1:2: a row has more than the limit of 16384 cells"},
		"no header":            {`A::"a",Action::"b",C::"hunter2",allow` + "\n", "under a header"},
		"binary":               {good + "\x00\x01hunter2", "binary data"},
		"empty":                {"\n", "log1: the log holds no decisions"},
		"another shape":        {`{"who":"hunter2","ok":true}`, "log-fields"},
		"a second shape":       {good + `{"authz.principal":"hunter2","authz.action":"a","authz.resource":"b","authz.decision":"allow"}`, "log1:5: a record seems to hold a decision"},
		"a shape in a list":    {array([]string{record, `{"user":"hunter2","action":"a","resource":"b","allowed":true}`}), "seems to hold a decision"},
		"a shape in a message": {good + `{"log":` + quote(`{"user_id":"hunter2","action":"a","resourceId":"b","is_allowed":true}`) + "}", "seems to hold a decision"},
		"an unknown wrapper":   {good + `{"streams":[{"values":[["1777885200",` + quote(record) + `]]}]}`, "seems to hold a decision"},
		"a list of attributes": {good + `{"attributes":[{"key":"principal","value":"hunter2"},{"key":"action","value":"a"},{"key":"resource","value":"b"},{"key":"decision","value":"allow"}]}`, "seems to hold a decision"},
		"first page of hits":   {`{"hits":{"total":{"value":10000},"hits":[{"_source":` + record + `}]}}`, "matched more records"},
		"head and answer lost": {good + `"resource":"Lib::Book::\"hunter2\""}` + "\n", "log1:5: a line holds a decision"},
		"too deep":             {good + strings.Repeat(`{"a":`, 1_000_000), "limit of 128 levels"},
		"too deep a list":      {strings.Repeat(`[`, 100_000), "limit of 128 levels"},
	} {
		t.Run(name, func(t *testing.T) {
			for _, chunkSize := range []int{0, 100} {
				_, err := tryRead(t, Options{}, chunkSize, c.text)
				if _, ok := errors.AsType[*diag.Error](err); !ok || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
					t.Errorf("in chunks of %d: got %v, want %q and nothing of the record", chunkSize, err, c.want)
				}
			}
		})
	}
}

func TestAnApplicationsTruncatedJSONIsUnrelated(t *testing.T) {
	l, err := tryRead(t, Options{}, 0, "DEBUG sent {\"sku\":\"a1\",\"title\":\"Gard...\n"+lines(native))
	if err != nil {
		t.Fatal(err)
	}
	same(t, l.Summary.Skipped, map[string]int64{"unrelated": 1})
}

func TestLongRecordsAreRefused(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 64 MiB")
	}
	long := strings.Repeat("a", chunk.MaxRecord+1<<20)
	for _, head := range []string{lines(native) + `{"a":"`, "principal,action,resource,decision\n\n\n\n"} {
		if _, err := tryRead(t, Options{}, 0, head+long); err == nil || !strings.Contains(err.Error(), "log1:5: a line or record is longer than the limit of 32 MiB") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAFailingSourceIsAnError(t *testing.T) {
	for _, name := range []string{"cinch", "csv"} {
		for _, repeats := range []int{1, 1000} {
			r, _ := NewReader(Options{})
			in := io.MultiReader(strings.NewReader(strings.Repeat(spellings()[name].text, repeats)), iotest.ErrReader(io.ErrUnexpectedEOF))
			if err := r.Read(t.Context(), "log", in); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("%s × %d: got %v", name, repeats, err)
			}
		}
	}
}

func TestAnInterruptStopsReading(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	r, _ := NewReader(Options{})
	if err := r.Read(ctx, "log", strings.NewReader(lines(native))); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestMalformedSettingsAreRefused(t *testing.T) {
	for _, o := range []Options{{Filters: []string{"store"}}, {Filters: []string{"a..b=1"}}, {Fields: []string{"user=a"}}, {Fields: []string{"principal="}}} {
		if _, err := NewReader(o); err == nil {
			t.Errorf("%+v passes", o)
		}
	}
}
