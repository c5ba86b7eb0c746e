package format

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"strconv"

	"github.com/klauspost/compress/gzip"

	"github.com/cedar-cinch/cinch/internal/accesslog/chunk"
	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// IsList reports whether an array under this key of a wrapper holds records.
func IsList(key []byte) bool {
	var buffer [16]byte
	switch string(rawjson.AppendFolded(buffer[:0], key)) {
	case "records", "events", "logevents", "results", "logs", "entries", "items", "rows", "data", "decisions", "requests", "tests":
		return true
	}
	return false
}

// wrapper looks for records inside an object that is none itself: CloudTrail's files, the envelopes of CloudWatch
// Logs, Firehose and Splunk, and whatever else a logging library or shipper put around them.
func (d *Decoder) wrapper(v rawjson.Value, f *fields, e envelope) (found bool, err *diag.Error) {
	if err := d.unfinishedExport(v); err != nil {
		return true, err
	}
	if v.Get("preview").Is("true") { // Splunk sends the final rows as well
		d.sink.Skip(Unrelated, 1)
		return true, nil
	}
	if data := v.Get("awslogs").Get("data"); data.Present() {
		return d.lambdaEvent(data, e)
	}
	if f[fMessage].Present() {
		// CloudWatch numbers its events with 56 digits. Other ids need not be those of events.
		if id := f[fEventID].Or(v.Get("id")).Text(); len(id) == 56 {
			e.event = id
		}
	}
	e.time = f[fTime].Or(e.time)
	d.outer = append(d.outer, v)
	defer func() { d.outer = d.outer[:len(d.outer)-1] }()
	// The message comes first, and alone if it holds a record: Splunk and Datadog repeat its fields beside it.
	if f[fMessage].Kind() == rawjson.String {
		if found, err = d.message(f[fMessage].Text(), e); found {
			return true, err
		}
	}
	for member := range v.Children {
		var here bool
		switch kind := member.Kind(); {
		case kind == rawjson.Object, kind == rawjson.Array && (IsList(member.Key()) || holdsRequests(member)):
			here, err = d.value(member, e)
		case kind == rawjson.String && member != f[fMessage] && bytes.Contains(member.Raw(), []byte(`{\"`)) && mentionsRecord.Match(member.Raw()):
			here, err = d.message(member.Text(), e)
		}
		if err != nil {
			return true, err
		}
		found = found || here
	}
	return found, nil
}

func holdsRequests(list rawjson.Value) bool {
	if list.First().Get("key").Present() && list.First().Len() == 2 {
		return false // one record's attributes, as OpenTelemetry lists them
	}
	first := list.First().Kind()
	return (first == rawjson.Object || first == rawjson.String) && mentionsRecord.Match(list.Raw())
}

// unfinishedExport stops at an answer from CloudWatch Logs or Elasticsearch which says that it is not the whole.
func (d *Decoder) unfinishedExport(v rawjson.Value) *diag.Error {
	if status := v.Get("status"); v.Get("statistics").Present() && status.Present() && !status.Is("complete") {
		return problem("the Logs Insights query had not completed when its results were saved", "save them again once its status is Complete")
	}
	if matched, err := strconv.ParseFloat(string(v.Get("statistics").Get("recordsmatched").Text()), 64); err == nil {
		d.sink.Queried(0, int64(matched))
	}
	if v.Get("nexttoken").Present() && v.Get("events").Kind() == rawjson.Array {
		return problem("CloudWatch Logs has more pages than this one", "let the AWS CLI fetch them all: leave out --max-items, --limit and --no-paginate")
	}
	if hits := v.Get("hits"); hits.Kind() == rawjson.Array {
		total := v.Get("total")
		if matched, _ := strconv.Atoi(string(total.Get("value").Or(total).Text())); matched > hits.Len() {
			return problem("the search matched more records than it returned", "fetch every page, and save the hits one a line")
		}
	}
	return nil
}

func isInsightsRow(row rawjson.Value) bool {
	return row.First().Get("field").Present() && row.First().Get("value").Kind() != rawjson.Missing
}

// insightsRow reads a row of Logs Insights, a list of {field, value}, as the object that it spells.
func (d *Decoder) insightsRow(row rawjson.Value, e envelope) (bool, *diag.Error) {
	text := []byte{'{'}
	for cell := range row.Children {
		if value := cell.Get("value"); value.Present() {
			text = append(rawjson.AppendString(rawjson.Comma(text), cell.Get("field").Text()), ':')
			text = append(text, value.Raw()...)
		}
	}
	object, err := d.built(append(text, '}'))
	if err != nil {
		return true, err
	}
	count, _ := strconv.ParseInt(string(object.Get("count").Text()), 10, 64)
	d.sink.Queried(max(count, 1), 0)
	return d.value(object, e)
}

// lambdaEvent reads what a CloudWatch subscription hands to a function: gzip in base64.
func (d *Decoder) lambdaEvent(data rawjson.Value, e envelope) (bool, *diag.Error) {
	var text []byte
	unzipped, err := gzip.NewReader(base64.NewDecoder(base64.StdEncoding, bytes.NewReader(data.Text())))
	if err == nil {
		text, err = io.ReadAll(io.LimitReader(unzipped, chunk.MaxRecord+1))
	}
	switch {
	case err != nil:
		return true, problem("awslogs.data is not whole gzip in base64", "mend or remove the record")
	case len(text) > chunk.MaxRecord || d.unzipping:
		return true, problem(fmt.Sprintf("awslogs.data is packed twice or expands past the limit of %d MiB", chunk.MaxRecord>>20), "remove the record")
	}
	d.unzipping = true
	defer func() { d.unzipping = false }()
	return d.message(text, e)
}
