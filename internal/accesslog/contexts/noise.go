package contexts

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

// noiseName matches the names of request ids, timestamps and secrets. SQL engines run it too, so it keeps to the
// syntax that they share.
const noiseName = `(?i:ts|jti|rid|traceparent|authorization|(?:request|event)[-_. ]?time|[\w.@-]*(?:` +
	`(?:request|req|trace|span|correlation|session|invocation)[-_. ]?(?:uu)?id|(?:idempotency|api)[-_. ]?key|` +
	`nonce|timestamp|token|jwt|secret|password|cookie))`

var isNoiseName = regexp.MustCompile(`^` + noiseName + `$`).Match

func isToken(text []byte) bool {
	return bytes.HasPrefix(text, []byte("eyJ")) && bytes.Count(text, []byte(".")) >= 2 || bytes.HasPrefix(text, []byte("Bearer "))
}

// NoisePattern returns a regular expression, with lookahead, for the members of a context in compact JSON that
// are dropped by their name. Its first group is all but the value. It is empty if the whole context is read.
func NoisePattern(reads []Read) string {
	var kept []string
	for _, r := range reads {
		if len(r.Path) == 0 {
			return ""
		}
		if name := r.Path[len(r.Path)-1]; isNoiseName([]byte(name)) {
			kept = append(kept, regexp.QuoteMeta(name))
		}
	}
	except := ""
	if slices.Sort(kept); kept != nil {
		except = `(?!(?:` + strings.Join(slices.Compact(kept), "|") + `)")`
	}
	const value = `(?:"(?:[^"\\]++|\\.)*+"|-?\d[-+.\deE]*|\{"__extn":\{[^{}]*\}\})`
	return `([{,]"` + except + noiseName + `":)` + value
}
