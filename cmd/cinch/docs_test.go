package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

const repository = "../.."

var (
	codeBlock    = regexp.MustCompile("(?ms)^```(\\w*)\n(.*?)^```")
	cinchCommand = regexp.MustCompile(`(?m)^(?:\w+=\$\(.*?\) )?((?:go run \./cmd/)?cinch .*?)(?: +#.*)?$`)
	anyFolder    = regexp.MustCompile(` (DIR|CASE)\b`)
	inlineCode   = regexp.MustCompile("`[^`\n]*`")
	link         = regexp.MustCompile(`\]\(([^):]+)\)`)
	heading      = regexp.MustCompile(`(?m)^#+ (.*)`)
	notInAnchor  = regexp.MustCompile(`[^\pL\pN _-]`)
)

// manual returns the text of each page, by its path from the repository's root.
func manual(t *testing.T) map[string]string {
	t.Helper()
	root, pages := os.DirFS(repository), map[string]string{}
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md", "testdata/*/README.md"} {
		names, _ := fs.Glob(root, pattern)
		if len(names) == 0 {
			t.Fatalf("no page matches %s", pattern)
		}
		for _, name := range names {
			text, err := fs.ReadFile(root, name)
			if err != nil {
				t.Fatal(err)
			}
			pages[name] = string(text)
		}
	}
	return pages
}

func blocks(page, language string) (found []string) {
	for _, block := range codeBlock.FindAllStringSubmatch(page, -1) {
		if block[1] == language {
			found = append(found, block[2])
		}
	}
	return found
}

// shell runs a line that must succeed, unless it asks for findings to fail it.
func shell(t *testing.T, dir, line string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), "bash", "-o", "pipefail", "-c", line)
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "GIT_CONFIG_NOSYSTEM=1", "GIT_CONFIG_GLOBAL="+os.DevNull)
	out, err := cmd.CombinedOutput()
	if err != nil && (cmd.ProcessState.ExitCode() != 1 || !strings.Contains(line, "--fail-on")) {
		t.Fatalf("%s: %v\n%s", line, err, out)
	}
	return string(out)
}

// readersRepository is the example under git, with the other files that a block's commands name.
func readersRepository(t *testing.T, block string) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(example)); err != nil {
		t.Fatal(err)
	}
	shell(t, dir, "git init -q -b main && git add . && git -c user.name=test -c user.email=test@example.com commit -qm start")
	for name, create := range map[string]string{
		"old/":         "mkdir old new && cp *.cedar* old && cp *.cedar* new",
		"yesterday/":   `mkdir yesterday && sed "s/2026-09-../$(date -u +%F)/" logs/* >yesterday/log.jsonl`,
		"history.json": "cinch digest --output history.jsonl.zst",
	} {
		if strings.Contains(block, name) {
			shell(t, dir, create)
		}
	}
	return dir
}

func requireShell(t *testing.T) {
	for _, program := range []string{"bash", "git", "patch"} {
		_, err := exec.LookPath(program)
		testenv.Require(t, err == nil, program)
	}
}

func TestCommandsInTheManualRun(t *testing.T) {
	requireShell(t)
	total := 0
	for name, page := range manual(t) {
		for _, block := range blocks(page, "sh") {
			commands := cinchCommand.FindAllStringSubmatch(block, -1)
			if total += len(commands); commands == nil {
				continue
			}
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				if strings.Contains(block, "sygus") {
					_, err := exec.LookPath("cvc5")
					testenv.Require(t, err == nil, "cvc5")
				}
				dir := readersRepository(t, block)
				for _, command := range commands {
					switch line, inClone := strings.CutPrefix(command[1], "go run ./cmd/"); {
					case strings.Contains(line, "://") && !strings.HasPrefix(line, "cinch init"):
						shell(t, dir, line+" --help") // checks the flags, and connects to nothing
					case inClone || strings.Contains(line, "testdata/"):
						shell(t, repository, line)
					default:
						shell(t, dir, anyFolder.ReplaceAllString(line, " ."))
					}
				}
			})
		}
	}
	if total < 20 {
		t.Errorf("only %d commands were found", total)
	}
}

func TestTheDiffInTheReadmeIsReal(t *testing.T) {
	requireShell(t)
	shown := blocks(manual(t)["README.md"], "diff")[0]
	if made := shell(t, example, "cinch tighten --format diff"); !strings.Contains(made, shown) {
		t.Errorf("the README shows\n%s\nand cinch writes\n%s", shown, made)
	}
}

// anchors returns those that GitHub gives a page's headings.
func anchors(page string) (all []string) {
	for _, m := range heading.FindAllStringSubmatch(codeBlock.ReplaceAllString(page, ""), -1) {
		all = append(all, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(m[1]), ""), " ", "-"))
	}
	return all
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	pages := manual(t)
	for name, page := range pages {
		prose := inlineCode.ReplaceAllString(codeBlock.ReplaceAllString(page, ""), "")
		for _, m := range link.FindAllStringSubmatch(prose, -1) {
			file, anchor, _ := strings.Cut(m[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := os.Stat(filepath.Join(repository, target)); err != nil {
				t.Errorf("%s links to %s, which is not there", name, target)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s links to %s, which has no heading #%s", name, target, anchor)
			}
		}
		if path.Dir(name) == "docs" && !strings.Contains(pages["README.md"], "("+name+")") {
			t.Errorf("the README does not list %s", name)
		}
	}
}
