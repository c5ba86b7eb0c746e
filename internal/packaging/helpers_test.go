package packaging

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/cedar-cinch/cinch/internal/cli"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

var root = testenv.Must(filepath.Abs("../.."))

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"cinch": func() { os.Exit(cli.Main()) }})
}

func installed(program string) bool {
	_, err := exec.LookPath(program)
	return err == nil
}

// run returns the standard output of a command that must succeed.
func run(t *testing.T, dir string, command ...string) string {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	var stderr strings.Builder
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", strings.Join(command, " "), err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

func write(path string, data []byte) {
	testenv.Check(os.MkdirAll(filepath.Dir(path), 0o755))
	testenv.Check(os.WriteFile(path, data, 0o755))
}

// example returns a copy of testdata/example outside the checkout.
func example(t *testing.T) string {
	dir := t.TempDir()
	testenv.Check(os.CopyFS(dir, os.DirFS(filepath.Join(root, "testdata", "example"))))
	return dir
}

// exampleChange is one of the conditions that the example lacks.
const exampleChange = "principal.licensed"

func contains(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("no %q in:\n%s", want, got)
	}
}
