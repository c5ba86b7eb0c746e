package format

import (
	"slices"
	"strconv"
	"strings"

	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

func isVerifiedPermissions(r *fields) bool {
	return r[fAction].Or(r[fBatch].First().Get("action")).Get("actionid").Present()
}

// verifiedAPI reads a request to Verified Permissions and its response, as an application logged them.
func (d *Decoder) verifiedAPI(request *fields, response, decision rawjson.Value) *diag.Error {
	d.decision.Format = VerifiedAPI
	return d.verifiedPermissions(request, response, decision)
}

func (d *Decoder) verifiedPermissions(request *fields, response, decision rawjson.Value) *diag.Error {
	// A call with a token learns its principal from the response.
	request[fPrincipal] = request[fPrincipal].Or(response.Get("principal"))
	d.decision.HidesEntities = !request[fEntities].Present()
	results := response.Get("results")
	if results.Kind() != rawjson.Array {
		return d.emit(request, decision)
	}
	if request[fBatch].Len() > results.Len() {
		return problem("a batch has fewer results than requests", mendOrFilter)
	}
	asked := slices.Collect(request[fBatch].Children)
	i := 0
	for result := range results.Children {
		one := *request
		if i < len(asked) && !result.Get("request").Present() {
			d.classify(&one, asked[i])
		}
		d.classify(&one, result.Get("request"))
		if err := d.emit(&one, result.Get("decision")); err != nil {
			return err
		}
		i++
	}
	return nil
}

func isTypedContext(first rawjson.Value) bool {
	var buffer [16]byte
	switch string(rawjson.AppendFolded(buffer[:0], first.Key())) {
	case "contextmap", "cedarjson":
		return true
	case "value":
		return string(first.Key()) == "Value" && first.First().Get("value").Present()
	}
	return false
}

// typedContext rewrites a contextMap or cedarJson in Cedar's JSON format.
func (d *Decoder) typedContext(v rawjson.Value) (rawjson.Value, *diag.Error) {
	if string(v.Key()) == "Value" {
		// The Go SDK marshals every typed value as {"Value": …}, so that an address and a string look alike.
		return rawjson.Value{}, nil
	}
	if v.Kind() == rawjson.String {
		if inner, err := d.parse(v.Text()); err == nil && inner.Kind() == rawjson.Object {
			return inner, nil
		}
	} else if text, ok := appendTypedRecord(nil, v); ok {
		return d.built(text)
	}
	return v, problem("a context is neither a contextMap of typed values nor cedarJson", mendOrFilter)
}

func appendTypedRecord(dst []byte, record rawjson.Value) (_ []byte, ok bool) {
	if record.Kind() != rawjson.Object {
		return dst, false
	}
	dst = append(dst, '{')
	for member := range record.Children {
		dst = append(append(rawjson.Comma(dst), member.RawKey()...), ':')
		if dst, ok = appendTyped(dst, member); !ok {
			return dst, false
		}
	}
	return append(dst, '}'), true
}

func appendTyped(dst []byte, typed rawjson.Value) (_ []byte, ok bool) {
	// Some SDKs write the other members of the union too, as null.
	var v rawjson.Value
	for member := range typed.Children {
		if member.Kind() != rawjson.Null {
			v = member
		}
	}
	if typed.Kind() != rawjson.Object || v.Kind() == rawjson.Missing {
		return dst, false
	}
	switch kind := rawjson.Fold(string(v.Key())); kind {
	case "boolean":
		return append(dst, v.Raw()...), v.Kind() == rawjson.Bool
	case "string":
		return append(dst, v.Raw()...), v.Kind() == rawjson.String
	case "long":
		n, err := strconv.ParseInt(string(v.Text()), 10, 64)
		return strconv.AppendInt(dst, n, 10), err == nil
	case "entityidentifier":
		typeName, id := typeAndID(v)
		return append(appendUID(append(dst, `{"__entity":`...), typeName.Text(), id.Text()), '}'), typeName.Present()
	case "record":
		return appendTypedRecord(dst, v)
	case "set":
		dst = append(dst, '[')
		for element := range v.Children {
			if dst, ok = appendTyped(rawjson.Comma(dst), element); !ok {
				return dst, false
			}
		}
		return append(dst, ']'), v.Kind() == rawjson.Array
	case "ipaddr", "decimal", "datetime", "duration":
		return appendExtension(dst, strings.TrimSuffix(kind, "addr"), string(v.Text())), v.Kind() == rawjson.String
	}
	return dst, false
}

func appendUID[T string | []byte](dst []byte, typeName, id T) []byte {
	dst = rawjson.AppendString(append(dst, `{"type":`...), typeName)
	return append(rawjson.AppendString(append(dst, `,"id":`...), id), '}')
}

func appendExtension(dst []byte, function, argument string) []byte {
	dst = rawjson.AppendString(append(dst, `{"__extn":{"fn":`...), function)
	return append(rawjson.AppendString(append(dst, `,"arg":`...), argument), "}}"...)
}
