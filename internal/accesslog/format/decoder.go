// Package format finds the decisions in log records. Each producer has a file; formats are told apart by
// content, record by record. No error quotes a record, because logs hold tokens.
package format

import (
	"hash/crc32"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/memo"
	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// The names of formats, as reports show them.
const (
	Native      = "cinch"
	Digest      = "digest"
	Custom      = "log-fields"
	Request     = "cedar-request"
	CedarGo     = "cedar-go"
	CedarWasm   = "cedar-wasm"
	CedarAgent  = "cedar-agent"
	RunTests    = "cedar-run-tests"
	CloudTrail  = "verified-permissions-cloudtrail"
	VerifiedAPI = "verified-permissions-api"
	LocalAgent  = "cedar-local-agent"
	Cedarling   = "cedarling"
	AuthZEN     = "authzen"
)

// The reasons for which a record is skipped, as reports show them.
const (
	Unrelated  = "unrelated"
	Filtered   = "log-filter"
	TooOld     = "since"
	FailedCall = "failed-call"
)

// A Span counts a request's uses on one day, from the first to the last in Unix seconds. Both are 0 without a time.
type Span struct{ First, Last, Count int64 }

// A Decision is one logged request. It is valid only during the call that receives it.
type Decision struct {
	Format                      string
	Principal, Action, Resource int32 // as Sink.Intern numbered them
	Allowed                     bool
	// Context is an object in Cedar's JSON format, or missing if it was not logged.
	Context rawjson.Value
	// Entities is an array that store.Decode can read, or missing. See PartialKey.
	Entities rawjson.Value
	Spans    []Span
	// Hash is that of the record's text. It is the same in every run, since digests keep sums of it.
	Hash uint32
	// Event identifies the decision across files, where the producer numbers its events; otherwise it is 0.
	Event uint64
	// Store is the policy store, where the record names one.
	Store []byte
	// HidesEntities says that the service was handed entities which the record leaves out.
	HidesEntities bool
}

// PartialKey marks a carried entity of which the record knows only some attributes or some ancestors.
const PartialKey = "partial"

// A Sink receives what a Decoder finds.
type Sink interface {
	Intern(uid types.EntityUID) int32
	Decision(d *Decision) *diag.Error
	Skip(reason string, n int64)
	// Half reports one of the two records that Cedarling writes for a request: the full one or the summary.
	Half(request uint64, full bool)
	// Queried reports rows of a Logs Insights query, or the number of records that it matched.
	Queried(rows, matched int64)
	DigestHeader(h DigestHeader)
	DigestDay(d DigestDay)
}

// A Decoder reads records on one goroutine.
type Decoder struct {
	*Config
	sink Sink
	// names maps the JSON spelling of an entity to its number, and uids maps the number back.
	names memo.Table
	uids  []types.EntityUID
	// documents holds the JSON found inside the current record; used of them are taken.
	documents []*rawjson.Document
	used      int
	// outer holds the objects around the current record, outermost first.
	outer     []rawjson.Value
	root      rawjson.Value
	offset    int // of the current record within root's text
	decision  Decision
	key       []byte
	date      cachedDate
	unzipping bool
}

// NewDecoder returns a Decoder that reports to sink.
func NewDecoder(c *Config, sink Sink) *Decoder {
	return &Decoder{Config: c, sink: sink}
}

// An envelope is what a wrapper knows about the record inside it.
type envelope struct {
	time   rawjson.Value
	prefix []byte // the text before the JSON on its line
	event  []byte
	depth  int
}

// maxWrapping is how far inside other objects and strings a record is looked for.
const maxWrapping = 12

// value reads a record, a wrapper or a list of either, and reports whether it accounted for anything.
func (d *Decoder) value(v rawjson.Value, e envelope) (found bool, err *diag.Error) {
	if e.depth++; e.depth > maxWrapping {
		return false, nil
	}
	switch v.Kind() {
	case rawjson.Array:
		if isInsightsRow(v) {
			return d.insightsRow(v, e)
		}
		return d.list(v, e)
	case rawjson.Object:
		if offset, ok := v.Offset(d.root); ok {
			d.offset = offset
		}
		var f fields
		d.classify(&f, v)
		if found, err = d.record(v, &f, e); found || err != nil {
			return found, err
		}
		return d.wrapper(v, &f, e)
	default:
		return false, nil
	}
}

// list reads each element as a record, and counts those that are none.
func (d *Decoder) list(v rawjson.Value, e envelope) (bool, *diag.Error) {
	used := d.used
	for element := range v.Children {
		found, err := d.value(element, e)
		if element.Kind() == rawjson.String {
			found, err = d.message(element.Text(), e)
		}
		if !found && err == nil {
			found, err = d.unknownShape(element)
		}
		if err != nil {
			return true, err
		}
		if !found {
			d.sink.Skip(Unrelated, 1)
		}
		d.used = used
	}
	return true, nil
}

// record reads v if it is in one of the producers' formats.
func (d *Decoder) record(v rawjson.Value, f *fields, e envelope) (bool, *diag.Error) {
	var format string
	switch {
	case f[fCinch].Present() && isDigestLine(f):
		return true, d.digestLine(v, f)
	case f[fSeen].Kind() == rawjson.Array && f[fPrincipal].Present():
		return true, d.digestRow(f)
	case d.mapping != nil && d.mapped(v, f):
		format = Custom
	case isCloudTrail(v, f):
		if !d.isCloudTrailDecision(v, f) {
			d.sink.Skip(Unrelated, 1)
			return true, nil
		}
		format = CloudTrail
	case f[fClass].Present() && isLocalAgent(v):
		format = LocalAgent
	case f[fPDP].Present() && f[fLogKind].Present():
		if !isCedarlingDecision(v, f) {
			d.sink.Skip(Unrelated, 1)
			return true, nil
		}
		format = Cedarling
	default:
		return d.call(v, f, e)
	}
	// Direct calls, because through a function value f would have to be allocated for every record.
	switch {
	case !d.admits(v):
		return true, nil
	case format == Custom:
		return true, d.custom(v, f, e)
	case format == CloudTrail:
		return true, d.cloudTrail(v, f, e)
	case format == LocalAgent:
		return true, d.localAgent(v, f, e)
	default:
		return true, d.cedarling(v, f, e)
	}
}

// parse reads JSON that a record holds as text. It stays valid until the record is done.
func (d *Decoder) parse(text []byte) (rawjson.Value, error) {
	return d.document().ParseAll(text)
}

func (d *Decoder) document() *rawjson.Document {
	if d.used == len(d.documents) {
		d.documents = append(d.documents, new(rawjson.Document))
	}
	d.used++
	return d.documents[d.used-1]
}

// expand returns the object or array that a string holds as JSON, and anything else as it is.
func (d *Decoder) expand(v rawjson.Value) rawjson.Value {
	if v.Kind() != rawjson.String {
		return v
	}
	if raw := v.Raw(); raw[1] != '{' && raw[1] != '[' && string(raw) != `"null"` {
		return v
	}
	if inner, err := d.parse(v.Text()); err == nil {
		return inner
	}
	return v
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// begin starts the decisions of a record. It reports false for a record from before the cut-off.
func (d *Decoder) begin(format string, record rawjson.Value, f *fields, e envelope) (bool, *diag.Error) {
	span, err := d.span(record, f, e)
	if err != nil {
		return false, err
	}
	if span.Last != 0 && span.Last < d.since {
		d.sink.Skip(TooOld, 1)
		return false, nil
	}
	d.decision = Decision{
		Format: format,
		Spans:  append(d.decision.Spans[:0], span),
		Hash:   crc32.Checksum(record.Raw(), castagnoli),
	}
	d.identify(e.event)
	return true, nil
}

// identify gives the record the producer's id for its event, if there is one.
func (d *Decoder) identify(event []byte) {
	if len(event) > 0 {
		d.decision.Event = d.hash(event)
	}
}

// emit reports one decision of the record that has begun.
func (d *Decoder) emit(r *fields, decision rawjson.Value) *diag.Error {
	if r[fConflict].Present() {
		return problem("a record has two different values for its "+rawjson.Fold(string(r[fConflict].Key())), "keep one of the two fields or columns")
	}
	out := &d.decision
	var known bool
	if out.Allowed, known = d.verdict(decision); !known {
		return unknownVerdict(decision)
	}
	err := d.parties(r)
	if err != nil {
		return err
	}
	if out.Context, err = d.context(r[fContext]); err != nil {
		return err
	}
	if out.Entities, err = d.entities(r); err != nil {
		return err
	}
	return d.deliver()
}

func (d *Decoder) deliver() *diag.Error {
	err := d.sink.Decision(&d.decision)
	if d.decision.Event != 0 {
		d.decision.Event++ // the next of a batch is another decision
	}
	return err
}

func problem(what, remedy string) *diag.Error { return &diag.Error{Problem: what, Remedy: remedy} }

const mendOrFilter = "mend or remove the record, name its fields with log-fields, or leave its kind out with log-filter"
