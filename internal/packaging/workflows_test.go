package packaging

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

// actionlint checks the workflows of a repository. cinch is made a local action there, so that its inputs and
// outputs are checked against action.yml too.
func actionlint(t *testing.T, dir string) {
	t.Helper()
	write(filepath.Join(dir, "cinch-action", "action.yml"), testenv.Must(os.ReadFile(filepath.Join(root, "action.yml"))))
	write(filepath.Join(dir, "cinch-action", "Dockerfile"), nil)
	workflows := testenv.Must(filepath.Glob(filepath.Join(dir, ".github", "workflows", "*")))
	if len(workflows) == 0 {
		t.Fatal("there are no workflows")
	}
	for _, path := range workflows {
		write(path, []byte(strings.ReplaceAll(string(testenv.Must(os.ReadFile(path))), "OWNER/cinch@v1", "./cinch-action")))
	}
	run(t, dir, "actionlint")
}

func needActionlint(t *testing.T) { testenv.Require(t, installed("actionlint"), "actionlint") }

func TestOurWorkflows(t *testing.T) {
	needActionlint(t)
	run(t, root, "actionlint")
}

func TestWorkflowsThatInitWrites(t *testing.T) {
	needActionlint(t)
	for name, c := range map[string]struct{ sets, args []string }{
		"one set":      {sets: []string{"."}},
		"artifacts":    {[]string{"policies"}, []string{"--logs", "artifact://access-log-*"}},
		"S3":           {[]string{"."}, []string{"--logs", "s3://audit/AWSLogs/"}},
		"HTTPS":        {[]string{"."}, []string{"--logs", "https://logs.example.com/a.gz"}},
		"several sets": {sets: []string{"services/billing", "services/it's: odd #1"}},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			run(t, dir, "git", "init", "--quiet")
			for _, set := range c.sets {
				testenv.Check(os.CopyFS(filepath.Join(dir, set), os.DirFS(example(t))))
			}
			run(t, dir, append([]string{"cinch", "init"}, c.args...)...)
			actionlint(t, dir)
		})
	}
}

var (
	yamlBlock = regexp.MustCompile("(?ms)^```ya?ml\n(.*?)^```")
	firstStep = regexp.MustCompile(`\A(\s*#.*\n)*\s*- (uses|name|run|id|if):`)
	lineStart = regexp.MustCompile(`(?m)^`)
)

// asWorkflow completes a block of steps or jobs. It returns nothing for other YAML, such as cinch.yaml.
func asWorkflow(block string) string {
	has := func(key string) bool { return strings.Contains("\n"+block, "\n"+key+":") }
	switch {
	case has("jobs") && has("on"):
		return block
	case has("jobs"):
		return "on: push\n" + block
	case firstStep.MatchString(block):
		return asWorkflow("steps:\n" + block)
	case has("steps"):
		return "on: push\njobs:\n  job:\n    runs-on: ubuntu-latest\n" + lineStart.ReplaceAllString(block, "    ")
	default:
		return ""
	}
}

func TestWorkflowsInTheDocs(t *testing.T) {
	needActionlint(t)
	dir := t.TempDir()
	run(t, dir, "git", "init", "--quiet")
	for page := range strings.Lines(run(t, root, "git", "ls-files", "*.md")) {
		page = strings.TrimSpace(page)
		for i, block := range yamlBlock.FindAllStringSubmatch(string(testenv.Must(os.ReadFile(filepath.Join(root, page)))), -1) {
			if workflow := asWorkflow(block[1]); workflow != "" {
				write(filepath.Join(dir, ".github", "workflows", fmt.Sprintf("%s-%d.yml", strings.ReplaceAll(page, "/", "-"), i+1)), []byte(workflow))
			}
		}
	}
	actionlint(t, dir)
}
