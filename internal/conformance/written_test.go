package conformance

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-policy/cedar-go"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/cedar-cinch/cinch/internal/cedartest"
	"github.com/cedar-cinch/cinch/internal/cli"
	"github.com/cedar-cinch/cinch/internal/source"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"cinch": func() { os.Exit(cli.Main()) }})
}

// cinch runs a command in dir and decodes its report.
func cinch(t *testing.T, dir string, report any, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "cinch", append(args, "--format", "json")...)
	cmd.Dir = dir
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() != 1 {
		t.Fatalf("cinch %s: %s", strings.Join(args, " "), exit.Stderr)
	}
	testenv.Check(json.Unmarshal(out, report))
}

type tightening struct {
	Changes, Suggestions []struct {
		ID, Condition string
		Removed       struct {
			Examples []struct{ Principal, Action, Resource string }
		}
	}
}

func read(dir, name string) string {
	return string(testenv.Must(os.ReadFile(filepath.Join(dir, name))))
}

func TestRustConfirmsWhatTightenWrites(t *testing.T) {
	rust := startRust(t)
	changes := 0
	for seed := range 10 * *scale {
		w, dir := cedartest.NewWith(seed, cedartest.Options{Loose: true, Links: seed%4 == 0}), t.TempDir()
		testenv.Check(w.Write(dir))
		var report tightening
		cinch(t, dir, &report, "tighten", "--min-confidence", "low", "--write")
		changes += len(report.Changes)
		edited := read(dir, cedartest.PoliciesFile)

		var used []cedar.Request
		for _, d := range w.Logged {
			if d.Allowed && !slices.ContainsFunc(used, d.Equal) {
				used = append(used, d.Request)
			}
		}
		used = sample(used, 40)
		requests := slices.Concat(used, sample(slices.Collect(w.Requests()), 60))
		after := rust(question{Schema: string(w.Schema), Policies: edited, Links: string(w.Links), Entities: string(w.Entities), Requests: requests})
		if faults := slices.Concat(after.Syntax, after.Invalid); len(faults) > 0 {
			t.Fatalf("seed %d: Rust refuses the result: %q\n%s", seed, faults, edited)
		}
		var ours *cedar.PolicySet
		if w.Links == nil {
			ours = testenv.Must(cedartest.Parse([]byte(edited)))
		}
		for i, r := range requests {
			switch allowed := after.Allowed[i]; {
			case i < len(used) && !allowed:
				t.Fatalf("seed %d: Rust denies the logged %v\n%s", seed, r, edited)
			case allowed && !w.Allows(w.PolicySet, r):
				t.Fatalf("seed %d: Rust allows %v, which was denied\n%s", seed, r, edited)
			case ours != nil && allowed != w.Allows(ours, r):
				t.Fatalf("seed %d: Rust and cedar-go differ on %v\n%s", seed, r, edited)
			}
		}
	}
	if changes < 10 {
		t.Errorf("only %d changes were tried", changes)
	}
}

// Suggestions reach the file too, through --accept, and hold the rarer kinds of condition.
func TestRustAcceptsEverySuggestion(t *testing.T) {
	rust := startRust(t)
	suggestions := 0
	for seed := range 25 * *scale {
		w, dir := cedartest.New(1000+seed), t.TempDir()
		testenv.Check(w.Write(dir))
		var report tightening
		cinch(t, dir, &report, "tighten")
		args := []string{"tighten", "--write"}
		for _, s := range report.Suggestions {
			args = append(args, "--accept", s.ID)
			suggestions++
		}
		cinch(t, dir, &report, args...)
		edited := read(dir, cedartest.PoliciesFile)
		if v := rust(question{Schema: string(w.Schema), Policies: edited}); len(v.Syntax)+len(v.Invalid) > 0 {
			t.Errorf("seed %d: Rust refuses the result: %q %q\n%s", 1000+seed, v.Syntax, v.Invalid, edited)
		}
	}
	if suggestions < 10 {
		t.Errorf("only %d suggestions were tried", suggestions)
	}
}

func TestRustDecidesTheExampleAsReported(t *testing.T) {
	rust, dir := startRust(t), t.TempDir()
	testenv.Check(os.CopyFS(dir, os.DirFS("../../testdata/example")))
	q := question{Schema: read(dir, "schema.cedarschema"), Policies: read(dir, "policies.cedar"), Entities: read(dir, "entities.json")}
	var report tightening
	cinch(t, dir, &report, "tighten", "--write")
	used := sample(allowedIn(t, filepath.Join(dir, "logs")), 60)
	var removed []cedar.Request
	for _, change := range report.Changes {
		for _, e := range change.Removed.Examples {
			r := request(e.Principal, e.Action, e.Resource)
			r.Context = used[slices.IndexFunc(used, func(u cedar.Request) bool { return u.Action == r.Action })].Context
			removed = append(removed, r)
		}
	}
	if len(removed) == 0 {
		t.Fatal("the report shows nothing that was removed")
	}
	q.Requests = removed
	if before := rust(q); slices.Contains(before.Allowed, false) {
		t.Errorf("of %v, Rust allowed %v before the changes", removed, before.Allowed)
	}
	q.Policies, q.Requests = read(dir, "policies.cedar"), slices.Concat(removed, used)
	after := rust(q)
	if len(after.Syntax)+len(after.Invalid) > 0 {
		t.Fatalf("Rust refuses the result: %q %q", after.Syntax, after.Invalid)
	}
	for i, r := range q.Requests {
		if want := i >= len(removed); after.Allowed[i] != want {
			t.Errorf("Rust allows %v: %t, want %t", r, after.Allowed[i], want)
		}
	}
}

func request(principal, action, resource string) (r cedar.Request) {
	testenv.Check(errors.Join(r.Principal.UnmarshalCedar([]byte(principal)), r.Action.UnmarshalCedar([]byte(action)), r.Resource.UnmarshalCedar([]byte(resource))))
	return r
}

func allowedIn(t *testing.T, logs string) (allowed []cedar.Request) {
	err := source.Walk(t.Context(), []string{logs}, source.Options{}, func(_ string, r io.Reader) error {
		for lines := json.NewDecoder(r); lines.More(); {
			var line struct {
				Principal, Action, Resource, Decision string
				Context                               cedar.Record
			}
			testenv.Check(lines.Decode(&line))
			if r := request(line.Principal, line.Action, line.Resource); line.Decision == "allow" {
				r.Context = line.Context
				allowed = append(allowed, r)
			}
		}
		return nil
	})
	testenv.Check(err)
	return allowed
}

// sample takes about n items, evenly spread. Rust reads the entities anew for each request, which is slow.
func sample[T any](all []T, n int) (some []T) {
	for i := 0; i < len(all); i += len(all)/n | 1 {
		some = append(some, all[i])
	}
	return some
}
