package format

import (
	"bytes"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/cedar-cinch/cinch/internal/accesslog/memo"
	"github.com/cedar-cinch/cinch/internal/accesslog/rawjson"
	"github.com/cedar-cinch/cinch/internal/diag"
)

// parties numbers a request's principal, action and resource. A type that the record leaves out comes from the schema.
func (d *Decoder) parties(r *fields) (err *diag.Error) {
	out := &d.decision
	if out.Principal, err = d.entity("principal", r[fPrincipal], r[fPrincipalType]); err != nil {
		return err
	}
	if out.Action, err = d.entity("action", r[fAction], r[fActionType]); err != nil {
		return err
	}
	if out.Resource, err = d.entity("resource", r[fResource], r[fResourceType]); err != nil {
		return err
	}
	if out.Action == untyped {
		name := idOf(d.expand(r[fAction]))
		var resource types.EntityType
		if out.Resource != untyped {
			resource = d.uids[out.Resource].Type
		}
		action, err := d.actionNamed(name, resource)
		if err != nil {
			return err
		}
		if out.Action, err = d.named("action", []byte(action), name); err != nil {
			return err
		}
	}
	if out.Principal == untyped {
		if out.Principal, err = d.typedBySchema("principal", r[fPrincipal]); err != nil {
			return err
		}
	}
	if out.Resource == untyped {
		out.Resource, err = d.typedBySchema("resource", r[fResource])
	}
	return err
}

// untyped stands for an entity of which the record gives only the id.
const untyped = -1

func (d *Decoder) entity(role string, v, typeName rawjson.Value) (int32, *diag.Error) {
	if v.Kind() == rawjson.String {
		if n, ok := d.names.Get(memo.KeyOf(v.Raw())); ok {
			return n, nil
		}
		v = d.expand(v)
	}
	if v.Kind() == rawjson.Object {
		var own rawjson.Value
		own, v = typeAndID(v)
		if typeName = own.Or(typeName); own.Present() && v.Kind() == rawjson.String {
			return d.named(role, own.Text(), v.Text())
		}
	}
	if !v.Present() || v.Text() == nil {
		return 0, problem("a decision has no "+role+" that cinch can read", mendOrFilter)
	}
	text := v.Text()
	if bytes.Contains(text, []byte(`::"`)) {
		n, err := d.written(role, text)
		if err == nil {
			d.names.Put(memo.KeyOf(v.Raw()), n)
		}
		return n, err
	}
	if typeName.Present() {
		return d.named(role, typeName.Text(), text)
	}
	if typeName, id, ok := bytes.Cut(text, []byte("::'")); ok && bytes.HasSuffix(id, []byte("'")) && d.isType(typeName) {
		return d.named(role, typeName, id[:len(id)-1])
	}
	// Type::id, as a spreadsheet or a hasty format string leaves it.
	if at := bytes.LastIndex(text, []byte("::")); at > 0 && d.isType(text[:at]) {
		return d.named(role, text[:at], text[at+2:])
	}
	return untyped, nil
}

// typeAndID takes an entity apart in any of its JSON spellings.
func typeAndID(object rawjson.Value) (typeName, id rawjson.Value) {
	var buffer [16]byte
	var name rawjson.Value
	for member := range object.Children {
		switch string(rawjson.AppendFolded(buffer[:0], member.Key())) {
		case "type", "entitytype", "actiontype":
			typeName = member
		case "id", "entityid", "actionid":
			id = member
		case "name":
			name = member
		case "entity", "uid":
			if member.Kind() == rawjson.Object {
				return typeAndID(member)
			}
			name = member
		}
	}
	if id.Kind() == rawjson.Missing {
		id = name
	}
	return typeName, id
}

func idOf(v rawjson.Value) []byte {
	if v.Kind() == rawjson.Object {
		_, v = typeAndID(v)
	}
	return v.Text()
}

// written numbers an entity in Cedar's own syntax.
func (d *Decoder) written(role string, text []byte) (int32, *diag.Error) {
	uid, ok := parseUID(text)
	if !ok {
		return 0, problem(fmt.Sprintf(`the %s is not an entity as Cedar writes it, Type::"id"`, role), mendOrFilter)
	}
	return d.intern(role, uid)
}

func parseUID(text []byte) (uid types.EntityUID, ok bool) {
	text = bytes.TrimSpace(text)
	typeName, rest, _ := bytes.Cut(text, []byte(`::"`))
	if id, closed := bytes.CutSuffix(rest, []byte(`"`)); closed && !bytes.ContainsAny(id, `"\`) {
		return types.NewEntityUID(types.EntityType(typeName), types.String(id)), true
	}
	return uid, uid.UnmarshalCedar(text) == nil
}

// named numbers an entity by its type and id.
func (d *Decoder) named(role string, typeName, id []byte) (int32, *diag.Error) {
	// No JSON text starts with a NUL, so these keys are apart from the others.
	d.key = append(append(append(append(d.key[:0], 0), typeName...), 0), id...)
	key := memo.KeyOf(d.key)
	if n, ok := d.names.Get(key); ok {
		return n, nil
	}
	n, err := d.intern(role, types.NewEntityUID(types.EntityType(typeName), types.String(id)))
	if err == nil {
		d.names.Put(key, n)
	}
	return n, err
}

func (d *Decoder) intern(role string, uid types.EntityUID) (int32, *diag.Error) {
	if !isTypeName(string(uid.Type)) {
		return 0, problem("the type of the "+role+" is not a name that Cedar allows", "log the type as the policies spell it")
	}
	if strings.ContainsRune(string(uid.ID), utf8.RuneError) {
		return 0, problem("the id of the "+role+" has a damaged character", "save the log as UTF-8")
	}
	uid.Type = d.qualified(uid.Type)
	n := d.sink.Intern(uid)
	if missing := int(n) + 1 - len(d.uids); missing > 0 {
		d.uids = append(d.uids, make([]types.EntityUID, missing)...)
	}
	d.uids[n] = uid
	return n, nil
}

func isTypeName(name string) bool {
	for part := range strings.SplitSeq(name, "::") {
		if part == "" || part[0]-'0' < 10 {
			return false
		}
		for _, c := range []byte(part) {
			if c != '_' && c-'0' >= 10 && (c|0x20)-'a' >= 26 {
				return false
			}
		}
	}
	return true
}

// qualified gives a type that the schema lacks the namespace or letter case of the only type that it can mean.
// Only AuthZEN needs that: its types are not Cedar's, whereas elsewhere a wrong type is what was really asked.
func (d *Decoder) qualified(t types.EntityType) types.EntityType {
	if d.decision.Format != AuthZEN {
		return t
	}
	if meant := d.typesByName[strings.ToLower(string(t))]; len(meant) == 1 {
		return meant[0]
	}
	return t
}

func (d *Decoder) isType(name []byte) bool {
	if d.schema == nil {
		return isTypeName(string(name))
	}
	return len(d.typesByName[string(bytes.ToLower(name))]) > 0
}

// actionNamed returns the type of an action that the record gives by name alone.
func (d *Decoder) actionNamed(name []byte, resource types.EntityType) (types.EntityType, *diag.Error) {
	declared := d.actionsByName[string(name)]
	if len(declared) == 1 {
		return declared[0], nil
	}
	beside := types.EntityType("Action")
	if at := strings.LastIndex(string(resource), "::"); at >= 0 {
		beside = resource[:at+2] + beside
	}
	for _, t := range declared {
		if t == beside {
			return t, nil
		}
	}
	if len(declared) > 0 {
		return "", problem("an action has no type, and the schema has it in several namespaces", "say which with log-fields action=NAMESPACE::Action::PATH")
	}
	return beside, nil
}

// typedBySchema numbers an entity without a type, where the action applies to one type only.
func (d *Decoder) typedBySchema(role string, v rawjson.Value) (int32, *diag.Error) {
	if d.schema != nil {
		applies := d.schema.Actions[d.uids[d.decision.Action]].AppliesTo
		if applies != nil {
			choices := applies.Resources
			if role == "principal" {
				choices = applies.Principals
			}
			if len(choices) == 1 {
				return d.named(role, []byte(choices[0]), idOf(d.expand(v)))
			}
		}
	}
	return 0, problem("the "+role+" has an id but no type",
		fmt.Sprintf(`log it as Type::"id", or give the type with log-fields %s=TYPE::PATH or %[1]s-type=PATH`, role))
}
