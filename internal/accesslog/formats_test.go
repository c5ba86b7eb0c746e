package accesslog

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/klauspost/compress/gzip"

	"github.com/cedar-cinch/cinch/internal/accesslog/format"
)

type spelling struct {
	text, format string
	fields       []string
}

func array(records []string) string { return "[" + strings.Join(records, ",") + "]" }

// wrapped puts each record, as a string, in the place of $M.
func wrapped(template, record string) []string {
	records := each(template)
	for i, inner := range each(record) {
		records[i] = strings.ReplaceAll(records[i], "$M", quote(inner))
	}
	return records
}

func indented(text string) string {
	v := jsontext.Value(text)
	if err := v.Indent(); err != nil {
		panic(err)
	}
	return string(v)
}

func table(separator rune, header string, row func(u use, n int) []string) string {
	var out strings.Builder
	w := csv.NewWriter(&out)
	w.Comma = separator
	rows := [][]string{strings.Split(header, ",")}
	for n, u := range uses {
		rows = append(rows, row(u, n))
	}
	if err := w.WriteAll(rows); err != nil {
		panic(err)
	}
	return out.String()
}

func plainRow(u use, n int) []string {
	return []string{u.at.Format(time.DateTime), cedarText("Member", u.member), cedarText("Action", u.action), cedarText("Book", u.book), u.fill("$D", n)}
}

func lambdaEvent(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write([]byte(text)); err != nil || w.Close() != nil {
		panic(err)
	}
	return `{"awslogs":{"data":"` + base64.StdEncoding.EncodeToString(packed.Bytes()) + `"}}`
}

func inUTF16(text string) string {
	out := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(text)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

func spellings() map[string]spelling {
	const (
		request  = `{"principal":$P,"action":$A,"resource":$R,"context":{}}`
		objects  = `"principal":{"type":"Lib::Member","id":$p},"action":{"type":"Lib::Action","id":$a},"resource":{"type":"Lib::Book","id":$r}`
		untimed  = `{"principal":$P,"action":$A,"resource":$R,"decision":"$d"}`
		columns  = "Time,Principal,Action,Resource,Decision"
		escapes  = `"principal":{"__entity":{"type":"Lib::Member","id":$p}},"action":{"__entity":{"type":"Lib::Action","id":$a}},"resource":{"__entity":{"type":"Lib::Book","id":$r}}`
		ownShape = `{"when":$U000,"who":{"login":$p},"verb":$a,"object":[{"kind":"Lib::Book","key":$r}],"ok":"$Bish"}`
	)
	subscription := `{"messageType":"DATA_MESSAGE","logEvents":` + array(wrapped(`{"id":"$N","timestamp":$U000,"message":$M}`, untimed)) + `}`
	var unquoted strings.Builder
	for n, u := range uses {
		unquoted.WriteString(strings.Join(plainRow(u, n), "\t") + "\n")
	}
	return map[string]spelling{
		"cinch":       {text: lines(native), format: format.Native},
		"result":      {text: array(each(`{"time":"$T","request":` + request + `,"result":"$D"}`)), format: format.Request},
		"cedar-go":    {text: lines(`{"time":"$T","msg":"checked","request":{` + escapes + `},"decision":"$d","diagnostic":{}}`), format: format.CedarGo},
		"cedar-wasm":  {text: lines(`{"time":"$T","call":{` + objects + `,"entities":[]},"answer":{"type":"success","response":{"decision":"$d"}}}`), format: format.CedarWasm},
		"cedar-agent": {text: lines(`{"time":"$T","request":` + request + `,"response":{"decision":"$C","diagnostics":{"reason":[]}}}`), format: format.CedarAgent},
		"run-tests":   {text: array(each(`{"time":"$T","request":` + request + `,"entities":[],"decision":"$d","reason":[],"num_errors":0}`)), format: format.RunTests},
		"local agent": {text: lines(agent), format: format.LocalAgent},
		"cedarling":   {text: lines(cedarlingSummary + "\n" + cedarlingFull), format: format.Cedarling},
		"early cedarling": {format: format.Cedarling, text: lines(
			`{"pdp_id":"x","log_type":"System","timestamp":"$T","action":$A,"resource":$R,"person_principal":$P,"person_decision":"$D","authorized":$B}`)},
		"authzen": {text: lines(authzen), format: format.AuthZEN},
		"authzen batch": {format: format.AuthZEN, text: lines(`{"time":"$T","request":{"subject":{"type":"Lib::Member","id":$p},"action":{"name":"other"},` +
			`"evaluations":[{"action":{"name":$a},"resource":{"type":"Lib::Book","id":$r}},{"resource":{"type":"Lib::Book","id":"never"}}]},"response":{"evaluations":[{"decision":$B}]}}`)},
		"api with token": {format: format.VerifiedAPI, text: lines(
			`{"time":"$T","request":{"identityToken":"x",` + avpTarget + `},"response":{"decision":"$D",` + avpPrincipal + `}}`)},
		"api batch": {format: format.VerifiedAPI, text: lines(
			`{"time":"$T","input":{"requests":[{` + avpPrincipal + `,` + avpTarget + `}]},"output":{"results":[{"decision":"$D"}]}}`)},
		"trail":          {text: `{"Records":` + array(each(trail)) + `}`, format: format.CloudTrail},
		"trail batch":    {text: indented(`{"Records":` + array(each(trailBatch)) + `}`), format: format.CloudTrail},
		"trail repeated": {text: lines(trail) + lines(trail), format: format.CloudTrail},
		"new operation":  {text: lines(strings.Replace(trail, "IsAuthorized", "IsAuthorizedOnceMore", 1)), format: format.CloudTrail},
		"athena without names": {format: format.CloudTrail, text: table(',', "eventtime,requestparameters,additionaleventdata", func(u use, n int) []string {
			return []string{u.fill("$T", n), u.fill("{"+avpPrincipal+","+avpTarget+"}", n), u.fill(`{"decision":"$D"}`, n)}
		})},
		"eventbridge": {text: lines(`{"detail-type":"AWS API Call via CloudTrail","detail":` + trail + `}`), format: format.CloudTrail},
		"athena": {format: format.CloudTrail, text: table(',', "eventtime,eventname,errorcode,requestparameters,additionaleventdata", func(u use, n int) []string {
			return []string{u.fill("$T", n), "IsAuthorized", "", strings.NewReplacer("entityType", "entitytype", "actionId", "actionid").Replace(u.fill("{"+avpPrincipal+","+avpTarget+"}", n)), u.fill(`{"decision":"$D"}`, n)}
		})},

		"firehose":          {text: `{"messageType":"CONTROL_MESSAGE","logEvents":[{"id":"","message":"healthy"}]}` + subscription},
		"lambda event":      {text: lambdaEvent(subscription)},
		"filter-log-events": {text: indented(`{"events":` + array(wrapped(`{"timestamp":$U000,"message":$M}`, untimed)) + `,"searchedLogStreams":[]}`)},
		"insights": {text: `{"results":` + array(wrapped(`[{"field":"@timestamp","value":"$T"},{"field":"@message","value":$M}]`, untimed)) +
			`,"statistics":{},"status":"Complete"}`},
		"splunk":        {text: strings.Join(append(wrapped(`{"preview":true,"result":{"_raw":$M}}`, native), wrapped(`{"preview":false,"result":{"_raw":$M,"_time":"$T"}}`, untimed)...), "\n")},
		"docker":        {text: strings.Join(wrapped(`{"log":$M,"stream":"stdout","time":"$T"}`, untimed), "\n")},
		"opentelemetry": {text: `{"resourceLogs":[{"scopeLogs":[{"logRecords":` + array(wrapped(`{"timeUnixNano":"$U000000000","body":{"stringValue":$M}}`, untimed)) + `}]}]}`},
		"journald":      {text: strings.Join(wrapped(`{"__REALTIME_TIMESTAMP":"$U000000","MESSAGE":$M}`, untimed), "\n")},
		"elasticsearch": {text: `{"hits":{"total":{"value":4},"hits":` + array(each(`{"_source":`+native+`}`)) + `}}`},
		"list of lines": {text: `{"lines":` + array(wrapped(`$M`, native)) + `}`},
		"time taken":    {text: lines(`{"timestamp":"$T","time":45000,` + untimed[1:])},
		"python's enum": {text: lines(strings.Replace(native, "$d", "Decision.$C", 1))},
		"php's context": {text: lines(strings.Replace(native, "{}", "[]", 1))},
		"among errors":  {text: lines(`level=error msg="no entity Lib::Book::\"b9\" here"` + "\n" + native + "\n" + `{"user":"a","transaction":"b","resource":"c","state":"denied"}`)},
		"nested":        {text: lines(`{"ts":$U.25,"level":"info","authz":` + untimed + `}`)},
		"prefix":        {text: lines("$T\tabc-1\t[INFO] [77] {main} " + untimed + " took 3ms")},
		"among prose":   {text: lines("starting {worker} [1,\n\n" + native + "\n" + `{"level":"info","action":"login","result":"ok"}`)},
		"concatenated":  {text: strings.Join(each(native), "")},
		"pretty":        {text: indented(array(each(native)))},
		"pretty each":   {text: indented(each(native)[0]) + "\n" + indented(array(each(native)[1:]))},
		"array by line": {text: "[\n" + strings.Join(each(native), ",\n") + "\n]\n"},
		"windows":       {text: "\ufeff" + strings.ReplaceAll(lines(native), "\n", "\r\n\r\n")},
		"old mac":       {text: strings.ReplaceAll(lines(native), "\n", "\r")},
		"utf-16":        {text: inUTF16(lines(native))},
		"upper case":    {text: lines(`{"TIME":"$T","Principal":$P,"ACTION":$A,"Resource":$R,"Decision":"$D"}`)},

		"csv":          {text: table(',', columns, plainRow)},
		"semicolons":   {text: "Loans, May\r\n\r\n" + strings.ReplaceAll(table(';', columns, plainRow), "\n", "\r\n") + ";;;;\r\n"},
		"tsv":          {text: inUTF16(table('\t', columns, plainRow))},
		"unquoted tsv": {text: strings.ReplaceAll(columns, ",", "\t") + "\n" + unquoted.String() + "(4 rows)\n"},
		"typed columns": {text: table(',', "timestamp,principal_type,principal_id,action,Resource Type,Resource ID,allowed", func(u use, n int) []string {
			return []string{u.fill("$U", n), "Lib::Member", u.member, u.action, "Lib::Book", u.book, u.fill("$B", n)}
		})},
		"date and time": {text: table(',', "Date,"+columns, func(u use, n int) []string {
			return append([]string{u.at.Format(time.DateOnly), u.at.Format(time.TimeOnly)}, plainRow(u, n)[1:]...)
		})},
		"single quotes": {text: table(',', columns, func(u use, n int) []string {
			return []string{u.fill("$T", n), "Lib::Member::'" + u.member + "'", "Lib::Action::'" + u.action + "'", "Lib::Book::'" + u.book + "'", u.fill("$B", n)[:1]}
		})},
		"backslashes":        {text: columns + "\n" + lines(`$T,$P,$A,$R,$d`)},
		"cell of many lines": {text: table(',', "Date,Message", func(u use, n int) []string { return []string{u.fill("$T", n), indented(u.fill(untimed, n))} })},
		"datadog":            {text: table(',', "Date,Host,Service,Content", func(u use, n int) []string { return []string{u.fill("$T", n), "h", "s", u.fill(untimed, n)} })},

		"own shape": {text: lines(ownShape + "\n" + `{"verb":"start"}`), format: format.Custom, fields: []string{
			"time=when", "principal=Lib::Member::who.login", "action=verb", "resource=object.key", "resource-type=object.kind", "decision=ok", "allow=trueish", "deny=falseish"}},
		"own columns": {text: table(',', "Time,Who,Did,To,Answer", plainRow), format: format.Custom, fields: []string{"principal=who", "action=did", "resource=to", "decision=answer"}},
	}
}

func TestEverySpellingGivesTheSameRequests(t *testing.T) {
	for name, s := range spellings() {
		for _, chunkSize := range []int{0, 16, 300} {
			t.Run(fmt.Sprint(name, "/", chunkSize), func(t *testing.T) {
				l, err := tryRead(t, Options{Fields: s.fields}, chunkSize, s.text)
				if err != nil {
					t.Fatal(err)
				}
				same(t, list(l), listed)
				if s.format != "" {
					same(t, l.Summary.Formats, map[string]int64{s.format: 4})
				}
			})
		}
	}
}

// Wherever a log is cut, cinch either stops or has read every decision before the cut and no other.
func TestACutIsNeverMisread(t *testing.T) {
	for _, name := range []string{"cinch", "result", "pretty", "trail", "array by line", "csv", "concatenated"} {
		text := spellings()[name].text
		for end := 1; end < len(strings.TrimSpace(text)); end++ {
			_, err := tryRead(t, Options{}, 64, text[:end])
			betweenRecords := text[end-1] == '\n' || text[end] == '\n' || strings.HasPrefix(text[end-1:], `}{"time"`)
			if isList := text[0] == '[' || name == "trail"; err == nil && (isList || !betweenRecords) {
				t.Errorf("%s passes when cut after %q", name, text[max(0, end-30):end])
			}
		}
	}
}

func TestTypesComeFromTheSchema(t *testing.T) {
	o := Options{Schema: mustSchema(t)}
	same(t, list(read(t, o, lines(`{"time":"$T","principal":$p,"action":$a,"resource":$r,"decision":"$d"}`))), listed)
	same(t, list(read(t, o, lines(strings.NewReplacer("Lib::Member", "member", "Lib::Book", "book").Replace(authzen)))), listed)
}

func TestSkippedRecordsAreCounted(t *testing.T) {
	other := strings.ReplaceAll(trail, "PS1", "PS2")
	failed := trailHead + `"eventName":"IsAuthorized","errorCode":"Throttled","requestParameters":null}`
	alias := strings.Replace(trail, `"policyStoreId":"PS1"`, `"policyStoreId":"policy-store-alias/lib"`, 1)
	o := Options{Filters: []string{"requestParameters.policyStoreId=PS1"}, Since: uses[2].at.Add(time.Hour)}
	s := read(t, o, lines(other+"\n"+failed+"\n"+alias+"\nprose\n"+trailHead+`"eventName":"CreatePolicy"}`)).Summary
	same(t, s.Skipped, map[string]int64{"log-filter": 4, "failed-call": 4, "since": 2, "unrelated": 8})
	same(t, []int64{s.Allowed, s.Denied}, []int64{1, 1})
	same(t, s.ApplicationPassesEntities, true)
}

func TestFiltersSeeWrappersAndCombine(t *testing.T) {
	text := strings.Join(wrapped(`{"kubernetes":{"labels":{"app.kubernetes.io/name":"lib$N"}},"log":$M}`, native), "\n")
	const app = "kubernetes.labels.app.kubernetes.io/name="
	same(t, list(read(t, Options{Filters: []string{app + "lib1", app + "lib2", "decision=allow"}}, text)), listed[1:2])
}

func TestCountsAsSpreadsheetsWriteThem(t *testing.T) {
	for _, count := range []string{"12000", "12000.0", "12,000", "12.000", "12\u00a0000", "12'000"} {
		same(t, read(t, Options{}, "principal;action;resource;decision;count\nA::a;Action::b;C::c;allow;"+count).Summary.Allowed, 12000)
	}
}

func TestAFilterLeavesOutAnUnknownShape(t *testing.T) {
	text := lines(`{"app":"lib",` + native[1:] + "\n" + `{"app":"vpn","user":"a","action":"b","resource":"c","allowed":true}`)
	l := read(t, Options{Filters: []string{"app=lib"}}, text)
	same(t, list(l), listed)
	same(t, l.Summary.Skipped, map[string]int64{"log-filter": 4})
}
