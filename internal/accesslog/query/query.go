// Package query writes the SQL with which the engine that holds the logs reduces them to one row for each
// distinct request and day. cinch reads those rows as a log in its own format.
package query

import (
	"embed"
	"io"
	"path"
	"strings"
	"text/template"
	"time"

	"github.com/cedar-cinch/cinch/internal/accesslog/contexts"
	"github.com/cedar-cinch/cinch/internal/accesslog/format"
	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// The engines.
const (
	Spark  = "spark"
	Athena = "athena"
)

//go:embed *.sql
var templates embed.FS

// Options say what a query reads and writes.
type Options struct {
	// Logs and Output are folders as the engine names them. Where one is empty, the query has a placeholder.
	Logs, Output string
	// Since leaves out the days before its own, unless it is zero.
	Since time.Time
	// Rules are those whose context fields must be kept.
	Rules []*policy.Rule
	// Filters is the setting log-filter, which may only choose policy stores.
	Filters []string
}

func holds(folder, other string) bool {
	return strings.HasPrefix(path.Clean(other)+"/", path.Clean(folder)+"/")
}

// Write writes the query for an engine.
func Write(w io.Writer, engine string, o Options) error {
	var quote func(string) string
	switch engine {
	case Spark:
		quote = strings.NewReplacer(`\`, `\\`, `'`, `\'`, "\n", `\n`, "${", `$\u007B`).Replace
	case Athena:
		quote = strings.NewReplacer(`'`, `''`).Replace
	default:
		return &diag.Error{Problem: "cinch has no query for that engine", Remedy: "use --sql spark or --sql athena"}
	}
	if o.Logs != "" && o.Output != "" && (holds(o.Logs, o.Output) || holds(o.Output, o.Logs)) {
		return &diag.Error{Problem: "the query would replace its logs, or later read its own output", Remedy: "keep the folders of --logs and --output apart"}
	}
	filters, err := format.ParseFilters(o.Filters)
	if err != nil {
		return err
	}
	data := struct {
		Logs, Output, Since, Noise string
		Stores                     []string
	}{Logs: o.Logs, Output: o.Output, Noise: contexts.NoisePattern(contexts.Reads(o.Rules))}
	if !o.Since.IsZero() {
		data.Since = o.Since.UTC().Format(time.DateOnly)
	}
	for _, f := range filters {
		if !f.NamesStore() {
			return &diag.Error{
				Problem: "the query can apply log-filter only to requestParameters.policyStoreId",
				Remedy:  "print it without the other filters, and add your own WHERE clause",
			}
		}
		data.Stores = append(data.Stores, f.Values...)
	}
	literal := func(text string) string { return "'" + quote(text) + "'" }
	t, err := template.New("").Funcs(template.FuncMap{"literal": literal}).ParseFS(templates, "*.sql")
	if err != nil {
		return err
	}
	return t.ExecuteTemplate(w, engine+".sql", data)
}
