package candidate

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/cedar-policy/cedar-go/types"
	"github.com/cedar-policy/cedar-go/x/exp/schema/resolved"

	"github.com/cedar-cinch/cinch/internal/policy"
)

// Words splits a name at capitals and at whatever is no letter, and lowers it.
func Words(name string) (words []string) {
	var word []rune
	lower := false
	for _, r := range name + " " {
		if (!unicode.IsLetter(r) || lower && unicode.IsUpper(r)) && len(word) > 0 {
			words, word = append(words, string(word)), nil
		}
		if lower = unicode.IsLower(r); unicode.IsLetter(r) {
			word = append(word, unicode.ToLower(r))
		}
	}
	return words
}

// Alike reports whether two names have words that start with the same three letters, as plurals and
// abbreviations do.
func Alike(a, b []string) bool {
	const stem = 3
	return slices.ContainsFunc(a, func(x string) bool {
		return slices.ContainsFunc(b, func(y string) bool { return x == y || len(x) >= stem && strings.HasPrefix(y, x[:stem]) })
	})
}

// Mentions reports whether a name has one of some words.
func Mentions(name string, words ...string) bool {
	return slices.ContainsFunc(Words(name), func(word string) bool { return slices.Contains(words, word) })
}

// dataPattern matches an e-mail address, a UUID or a hash, a telephone or account number, a year, a
// quarter and a version.
var dataPattern = regexp.MustCompile(`@|[0-9a-fA-F]{8}-[0-9a-fA-F]{4}-|[0-9a-fA-F]{20}|\d[\d -]{5,}\d|(^|\D)(19|20)\d\d(\D|$)|\b[Qq][1-4]\b|\d\.\d`)

// longestConstant is far above any label that people choose, and below most tokens.
const longestConstant = 64

// plain reports whether a text is a label, as opposed to somebody's data or a date that will pass.
func plain(text string) bool {
	return len(text) <= longestConstant && !dataPattern.MatchString(text) && !strings.ContainsFunc(text, policy.Hidden) &&
		!Mentions(text, "january", "february", "march", "april", "june", "july", "august", "september", "october", "november", "december")
}

// nameable reports whether a value may stand in a policy.
func (g *Generator) nameable(v types.Value) bool {
	switch v := v.(type) {
	case types.String:
		return plain(string(v)) && !g.people[v]
	case types.EntityUID:
		return plain(string(v.ID)) && !g.principals[v.Type] && !g.resources[v.Type]
	case types.Long:
		return true
	default:
		return false
	}
}

// personal reports whether a term's name says that it holds data about a person, or a secret.
func (g *Generator) personal(t *Term) bool {
	if Mentions(t.Name, "email", "mail", "phone", "mobile", "username", "surname", "firstname", "lastname", "fullname", "nickname",
		"ssn", "passport", "birthday", "birth", "street", "iban", "token", "secret", "password", "session", "by", "owner", "author") {
		_, isEntity := t.Type.(resolved.EntityType)
		return !isEntity
	}
	owner, _ := t.Owner().Type.(resolved.EntityType)
	return Mentions(t.Name, "name") &&
		(Mentions(t.Name, "first", "last", "full", "given", "family", "display", "user", "customer", "contact") ||
			len(Words(t.Name)) == 1 && g.principals[types.EntityType(owner)])
}

// earliestEpoch is 2001 in Unix seconds. Hardly any limit that people set is as large.
const earliestEpoch = 1e9

// Drifts reports whether a term looks like a time, a period, a counter or a serial number, whose values move on.
func (t *Term) Drifts() bool { return t.drifts }

func (t *Term) looksDrifting() bool {
	if t.Type == resolved.ExtensionType("datetime") {
		return true
	}
	switch t.Type.(type) {
	case resolved.StringType, resolved.EntityType:
		return Mentions(t.Name, "year", "quarter", "month", "week", "season", "semester", "term", "period", "sprint", "version")
	case resolved.LongType:
	default:
		return false
	}
	if Mentions(t.Name, "time", "timestamp", "ts", "date", "at", "epoch", "now", "year", "month", "week", "quarter", "created", "updated",
		"modified", "expires", "count", "counter", "views", "hits", "downloads", "visits", "logins", "attempts", "uses",
		"seq", "sequence", "serial", "id", "number", "num", "no", "version", "revision") {
		return true
	}
	holders, least, most := 0, types.Long(1<<62), types.Long(-1<<62)
	for v, n := range t.values {
		number, _ := v.(types.Long)
		holders, least, most = holders+n, min(least, number), max(most, number)
	}
	// Nearly all different and nearly without gaps is how things are numbered.
	distinct := float64(len(t.values))
	serial := distinct > 10 && distinct > 0.9*float64(holders) && float64(most)-float64(least) < 2*distinct
	return least >= earliestEpoch || least >= 1990 && most <= 2100 || serial
}
