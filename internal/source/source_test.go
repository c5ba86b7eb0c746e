package source

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"
)

// An outcome is what a walk did.
type outcome struct {
	names, contents, notes []string
	waits                  []time.Duration
	err                    error
}

// run walks specs without really waiting between attempts.
func run(t *testing.T, o Options, specs ...string) *outcome {
	t.Helper()
	return runWith(t, o, func(*walker) {}, specs...)
}

func runWith(t *testing.T, o Options, adjust func(*walker), specs ...string) *outcome {
	t.Helper()
	got := &outcome{}
	o.Note = func(note string) { got.notes = append(got.notes, note) }
	if o.Getenv == nil {
		o.Getenv = env()
	}
	w := newWalker(t.Context(), o, func(name string, r io.Reader) error {
		data, err := io.ReadAll(r)
		got.names, got.contents = append(got.names, filepath.ToSlash(name)), append(got.contents, string(data))
		return err
	})
	var mu sync.Mutex
	w.sleep = func(_ context.Context, d time.Duration) error {
		mu.Lock()
		defer mu.Unlock()
		got.waits = append(got.waits, d)
		return nil
	}
	adjust(w)
	got.err = w.walk(t.Context(), specs)
	return got
}

// env takes names and values in turn.
func env(pairs ...string) func(string) string {
	return func(name string) string {
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i] == name {
				return pairs[i+1]
			}
		}
		return ""
	}
}

// read expects success and these contents, joined by spaces.
func (o *outcome) read(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(o.contents, " "); got != want || o.err != nil {
		t.Errorf("read %.200q (%d bytes), error %v; want %.200q (%d bytes)", got, len(got), o.err, want, len(want))
	}
	o.keptSecrets(t)
}

func (o *outcome) failed(t *testing.T, want string) {
	t.Helper()
	if o.err == nil || !strings.Contains(filepath.ToSlash(o.err.Error()), want) {
		t.Errorf("got error %v, want %q", o.err, want)
	}
	o.keptSecrets(t)
}

func (o *outcome) noted(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(o.notes, "\n"); got != want {
		t.Errorf("noted %q, want %q", got, want)
	}
}

// keptSecrets relies on every password, token and signature in these tests holding one of two words.
func (o *outcome) keptSecrets(t *testing.T) {
	t.Helper()
	said := strings.Join(o.names, "\n") + strings.Join(o.notes, "\n")
	if o.err != nil {
		said += o.err.Error()
	}
	if strings.Contains(said, "secret") || strings.Contains(said, "ghs_") {
		t.Errorf("a secret in %q", said)
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func folder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "set [1]")
	for name, content := range files {
		path := filepath.Join(dir, name)
		check(t, os.MkdirAll(filepath.Dir(path), 0o700))
		if target, isLink := strings.CutPrefix(content, "-> "); isLink {
			check(t, os.Symlink(target, path))
		} else {
			check(t, os.WriteFile(path, []byte(content), 0o600))
		}
	}
	return dir
}

func TestLocal(t *testing.T) {
	dir := folder(t, map[string]string{
		"logs/b.log": "b", "logs/a.log": "a", "logs/old/c.json": "c", "logs/rotated.log": "", "logs/.DS_Store": "x", "logs/README.md": "readme",
		"logs/current": "-> b.log", "logs/old/loop": "-> ..", "odd[1].log": "odd", "odd1.log": "one",
		"quiet/.gitkeep": "", "broken/gone": "-> nowhere", "broken/a": "a",
	})
	for specs, want := range map[string]string{
		"logs":                       "a b c",
		"logs/*.log":                 "a b",
		"./logs/**/*.{json,log}":     "a b c",
		"logs/o*":                    "c a b",
		"logs/b.log logs -":          "b a c piped",
		"- -":                        "piped",
		"odd[1].log":                 "odd",
		"logs/README.md":             "readme",
		"logs/../logs/current l*/b*": "b",
	} {
		run(t, Options{Dir: dir, Stdin: strings.NewReader("piped")}, strings.Fields(specs)...).read(t, want)
	}
	run(t, Options{Dir: "elsewhere"}, filepath.Join(dir, "logs", "a.log")).read(t, "a")

	for spec, want := range map[string]string{
		"missing.log":      "missing.log: no such file or folder",
		"logs/*.csv":       "logs/*.csv: matches no file",
		"missing/*.log":    "missing/*.log: matches no file",
		"logs/[a":          "is not a valid pattern",
		"quiet":            "quiet: holds no files",
		"broken":           "broken/gone: no such file or folder",
		"logs/rotated.log": "rotated.log: is empty",
		"-":                "standard input: is empty",
		"":                 "a source is blank",
		"ftp://u:secret@h": "ftp://: unknown kind of source",
	} {
		run(t, Options{Dir: dir, Stdin: strings.NewReader("")}, "logs", spec).failed(t, want)
	}
}

func TestAnEmptyFileAmongOthersIsMentioned(t *testing.T) {
	t.Chdir(folder(t, map[string]string{"a": "a", "b": "", "c": ""}))
	got := run(t, Options{}, ".", "[ac]")
	got.read(t, "a")
	got.noted(t, "b and 1 more are empty\nc is empty")
}

func TestEachSourceMustBringADecision(t *testing.T) {
	var found int64
	o := Options{Dir: folder(t, map[string]string{"logs/a": "allow", "logs/b": "noise", "app": "noise"}), Decisions: func() int64 { return found }}
	counting := func(w *walker) {
		w.visit = func(_ string, r io.Reader) error {
			data, err := io.ReadAll(r)
			found += int64(strings.Count(string(data), "allow"))
			return err
		}
	}
	runWith(t, o, counting, "logs", "logs/a").read(t, "")
	runWith(t, o, counting, "logs", "app").failed(t, "app: holds no decisions")
}

func TestAMistakeIsFoundBeforeAnythingIsRead(t *testing.T) {
	got := run(t, Options{Dir: folder(t, map[string]string{"a": "a"})}, "a", "b")
	if got.err == nil || len(got.names) > 0 {
		t.Errorf("read %q, error %v", got.names, got.err)
	}
}
