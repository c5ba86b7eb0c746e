package packaging

import (
	"encoding/json"
	"encoding/pem"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/github/githubtest"
	"github.com/cedar-cinch/cinch/internal/testenv"
)

// A builder runs buildah on storage of its own. It needs no daemon and pulls nothing.
type builder struct {
	t   *testing.T
	dir string
}

func (b builder) buildah(args ...string) string {
	b.t.Helper()
	storage := []string{"buildah", "--storage-driver", "vfs", "--root", b.dir + "/root", "--runroot", b.dir + "/run"}
	return run(b.t, root, append(storage, args...)...)
}

func (b builder) build(tag, context string, args ...string) {
	b.t.Helper()
	b.buildah(slices.Concat([]string{"bud", "--isolation", "chroot", "--pull-never", "--tag", tag}, args, []string{context})...)
}

var sharedLibrary = regexp.MustCompile(`(/\S+) \(0x`)

// standIn makes a base image of some files and some of this machine's programs.
func (b builder) standIn(tag, instructions string, files map[string][]byte, programs ...string) {
	context := b.t.TempDir()
	for _, program := range programs {
		path := testenv.Must(exec.LookPath(program))
		files["/bin/"+program] = testenv.Must(os.ReadFile(path))
		libraries, _ := exec.Command("ldd", path).Output() // fails for a static program
		for _, m := range sharedLibrary.FindAllStringSubmatch(string(libraries), -1) {
			files[m[1]] = testenv.Must(os.ReadFile(m[1]))
		}
	}
	for path, data := range files {
		write(filepath.Join(context, "files", path), data)
	}
	write(filepath.Join(context, "Dockerfile"), []byte("FROM scratch\nCOPY files/ /\n"+instructions))
	b.build(tag, context)
}

// start runs an image as Docker does: its entry point, then args or else its command.
func (b builder) start(image string, options []string, args ...string) string {
	b.t.Helper()
	var inspected struct {
		OCIv1 struct {
			Config struct{ Entrypoint, Cmd []string }
		}
	}
	testenv.Check(json.Unmarshal([]byte(b.buildah("inspect", "--type", "image", image)), &inspected))
	config := inspected.OCIv1.Config
	if args == nil {
		args = config.Cmd
	}
	container := b.buildah("from", "--pull-never", image)
	return b.buildah(slices.Concat([]string{"run", "--isolation", "chroot"}, options, []string{container, "--"}, config.Entrypoint, args)...)
}

// asRunner returns the mounts and environment that GitHub's runner gives a container action.
func asRunner(job githubtest.Job) []string {
	workspace, temp := job.Env["GITHUB_WORKSPACE"], job.Env["RUNNER_TEMP"]
	options := []string{"--volume", workspace + ":/github/workspace", "--volume", temp + ":/github/runner_temp", "--workingdir", "/github/workspace"}
	inside := strings.NewReplacer(workspace, "/github/workspace", temp, "/github/runner_temp")
	for _, variable := range job.Environ() {
		options = append(options, "--env", inside.Replace(variable))
	}
	return options
}

func TestImage(t *testing.T) {
	dist(t)
	testenv.Require(t, installed("buildah") && os.Geteuid() == 0, "buildah, and root to run it")
	b := builder{t, t.TempDir()}

	// The stand-in for the Go image trusts one authority: that of this server.
	server := httptest.NewTLSServer(http.FileServer(http.Dir(example(t))))
	defer server.Close()
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	b.standIn("localhost/go", "ENV PATH=/usr/local/go/bin:/bin GOMODCACHE=/modules GOCACHE=/cache GOPROXY=off",
		map[string][]byte{"/etc/ssl/certs/ca-certificates.crt": authority, "/tmp/.keep": nil}, "sh", "mkdir")
	goEnv := strings.Split(run(t, root, "go", "env", "GOROOT", "GOMODCACHE", "GOCACHE"), "\n")
	withGo := []string{
		"--build-arg", "BUILD_IMAGE=localhost/go", "--build-arg", "VERSION=v0.0.0-test",
		"--volume", goEnv[0] + ":/usr/local/go:ro", "--volume", goEnv[1] + ":/modules:ro", "--volume", goEnv[2] + ":/cache",
	}
	b.build("localhost/cinch", root, withGo...)
	contains(t, b.start("localhost/cinch", nil, "--version"), "v0.0.0-test")

	github := githubtest.New(t)
	policies, logs := exampleFiles()
	github.Repo.Push("maintainer", githubtest.DefaultBranch, policies)
	github.Repo.AddArtifact(githubtest.Artifact{Name: "access-log", Files: logs})
	job := github.Repo.Job(github.Repo.BranchEvent("schedule", githubtest.DefaultBranch), map[string]string{
		"working-directory": "authz", "logs": "artifact://access-log", "since": "2000-01-01", "entities": server.URL + "/entities.json",
	})
	b.start("localhost/cinch", asRunner(job))
	if got := job.Outputs()["pull-request-number"]; got != "1" {
		t.Fatalf("the pull request's number is %q\n%s", got, job.Summary())
	}
	contains(t, github.Repo.Files(github.Repo.Head("cinch/tighten-authz"))["authz/policies.cedar"], exampleChange)

	testenv.Require(t, installed("cvc5"), "cvc5")
	b.standIn("localhost/cvc5", "ENV PATH=/bin", map[string][]byte{}, "cvc5")
	b.build("localhost/cinch-sygus", root, append(withGo, "--build-arg", "RUNTIME_IMAGE=localhost/cvc5")...)
	report := b.start("localhost/cinch-sygus", []string{"--volume", example(t) + ":/example"}, "tighten", "/example", "--engine", "sygus", "--format", "diff")
	contains(t, report, "// cinch ")
}

func exampleFiles() (policies githubtest.Files, logs map[string]string) {
	dir := os.DirFS(filepath.Join(root, "testdata", "example"))
	policies, logs = githubtest.Files{}, map[string]string{}
	for _, name := range []string{"policies.cedar", "schema.cedarschema"} {
		policies["authz/"+name] = string(testenv.Must(fs.ReadFile(dir, name)))
	}
	for _, name := range testenv.Must(fs.Glob(dir, "logs/*")) {
		logs[name] = string(testenv.Must(fs.ReadFile(dir, name)))
	}
	return policies, logs
}
