package accesslog

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/accesslog/query"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/testenv"
	"github.com/cedar-cinch/cinch/internal/textfile"
)

// engineLogs are files with all that a query must cope with.
func engineLogs(otherStore string) map[string]string {
	other := strings.NewReplacer("PS1", otherStore, `"e$N"`, `"o$N"`).Replace(trail)
	batch := strings.NewReplacer(`"e$N"`, `"b$N"`, `"results":[`, `"results":[{"request":{`+avpTarget+`},"decision":"$D"},`).Replace(trailBatch)
	withToken := trailHead + `"sharedEventID":"s$N","eventName":"IsAuthorizedWithToken","requestParameters":{` + avpTarget + `,"policyStoreId":"policy-store-alias/a"},` +
		`"additionalEventData":{"decision":"$D",` + avpPrincipal + `}}`
	failed := trailHead + `"eventName":"IsAuthorized","errorCode":"Throttled","requestParameters":null}`
	records := func(templates ...string) string {
		return `{"Records":` + array(each(strings.Join(templates, ","))) + `}`
	}
	return map[string]string{
		"app/may.jsonl": "\ufeff" + joined(traffic(3, 3, 300, 2)...) + "a line of prose\n\n" + `{"level":"info"}` + "\n",
		"app/odd.jsonl": lines(native) + lines(`{"time":$U,"count":3,"principal":{"type":"Lib::Member","id":$p},"action":$A,"resource":$R,"decision":"$D"}`) +
			lines(`{"principal":$P,"action":$A,"resource":$R,"decision":$B,"context":{"sessionId":"$N","n":9007199254740993,"s":"1","a":{"trace_id":"x\"$N","b":[true]}}}`) +
			lines(`{"time":"2026-05-03T01:30:00.5+02:00","principal":$P,"action":$A,"resource":$R,"decision":"$d"}`),
		"trail/2026/05/1.json": records(trail, batch, failed, other),
		"trail/2026/05/2.json": records(trail, withToken, trailHead+`"eventName":"CreatePolicy"}`),
		"trail/digest.json":    `{"digestStartTime":"2026-05-04T09:00:00Z","logFiles":[]}`,
	}
}

func readFolder(t *testing.T, o Options, folder string) *Log {
	t.Helper()
	r, err := NewReader(o)
	if err == nil {
		err = source.Walk(t.Context(), []string{folder}, source.Options{}, func(name string, in io.Reader) error { return r.Read(t.Context(), name, in) })
	}
	if err != nil {
		t.Fatal(err)
	}
	l, err := r.Log()
	if err != nil {
		t.Fatal(err)
	}
	return l
}

// runScripts runs each file of SQL in one session, since Spark takes long to start, and prints how it ended.
const runScripts = `
import sys
from pyspark.sql import SparkSession
spark = (SparkSession.builder.master("local[1]").config("spark.driver.host", "127.0.0.1").config("spark.driver.bindAddress", "127.0.0.1")
    .config("spark.ui.enabled", "false").config("spark.sql.shuffle.partitions", "2").getOrCreate())
for name in sys.argv[1:]:
    try:
        for statement in open(name, encoding="utf-8").read().split(";\n")[:-1]:
            spark.sql(statement)
        print("done")
    except Exception as e:
        print("stopped" if "cinch: a decision cannot be read" in str(e) or "MALFORMED_RECORD" in str(e) else e)
`

func TestSparkGivesWhatCinchGives(t *testing.T) {
	spark := os.Getenv("CINCH_SPARK")
	testenv.Require(t, spark != "", "Spark (CINCH_SPARK)")
	dir := t.TempDir()
	options := []Options{
		{Rules: rulesWhen(t, "context has sessionId"), Since: firstDay.AddDate(0, 0, 1)},
		{Filters: []string{"requestParameters.policyStoreId=PS2"}},
	}
	folders := []map[string]string{
		engineLogs("PS1"),
		engineLogs("PS2"),
		{"cut.jsonl": lines(native) + `{"time":"2026-05-04T0` + "\n"},
		{"cut.json": `{"Records":[` + each(trail)[0] + `,{"eventTi`},
		{"undecided.jsonl": lines(`{"principal":$P,"action":$A,"resource":$R}`)},
	}
	var files []textfile.Content
	args := []string{"-c", runScripts}
	for i, logs := range folders {
		folder := filepath.Join(dir, fmt.Sprint("it's", i))
		for name, text := range logs {
			files = append(files, textfile.Content{Path: filepath.Join(folder, name), Data: []byte(text)})
		}
		var o Options
		if i < len(options) {
			o = options[i]
		}
		var sql bytes.Buffer
		if err := query.Write(&sql, query.Spark, query.Options{Logs: folder, Output: folder + "-out", Since: o.Since, Rules: o.Rules, Filters: o.Filters}); err != nil {
			t.Fatal(err)
		}
		files, args = append(files, textfile.Content{Path: folder + ".sql", Data: sql.Bytes()}), append(args, folder+".sql")
	}
	if err := textfile.WriteAll(files); err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	python := filepath.Join(spark, "bin", "python")
	cmd := exec.CommandContext(t.Context(), python, args...)
	cmd.Dir, cmd.Stderr = dir, &stderr
	cmd.Env = append(os.Environ(), "SPARK_LOCAL_IP=127.0.0.1", "PYSPARK_PYTHON="+python, "JAVA_HOME="+os.Getenv("CINCH_SPARK_JAVA"))
	if out, err := cmd.Output(); err != nil || string(out) != "done\ndone\nstopped\nstopped\nstopped\n" {
		t.Fatalf("%v\n%.3000s\n%.3000s", err, out, &stderr)
	}
	for i, o := range options {
		folder := filepath.Join(dir, fmt.Sprint("it's", i))
		same(t, content(readFolder(t, o, folder+"-out")), content(readFolder(t, o, folder)))
	}
}
