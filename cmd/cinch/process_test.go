//go:build unix

package main

import (
	"bytes"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/cedar-cinch/cinch/internal/bench"
)

// generated returns a repository so large that its log and its entities are each read in several parts.
func generated(t *testing.T) (dir string, log []byte) {
	t.Helper()
	dir = t.TempDir()
	if err := bench.Write(dir, bench.Size{Principals: 150, Resources: 3000, Rules: 5, Lines: 20_000}, 1); err != nil {
		t.Fatal(err)
	}
	log, err := os.ReadFile(filepath.Join(dir, "access.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	return dir, log
}

// contents returns the files at the top of a folder, hidden ones too.
func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range slices.DeleteFunc(entries, fs.DirEntry.IsDir) {
		data, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		files[entry.Name()] = string(data)
	}
	return files
}

func TestOutputIsTheSameOnOneCoreAndTwo(t *testing.T) {
	for command, shows := range map[string]string{
		"tighten --write --format json":          `"rule": "f0-export"`,
		"lint --format json":                     `"findings"`,
		"check narrower --base . --format json":  `"broken-requests"`,
		"check wider --base . --format markdown": "could-be-tighter",
		"digest --output digest.jsonl":           "20,000",
	} {
		t.Run(command, func(t *testing.T) {
			var first map[string]string
			for _, cores := range []int{1, 2} {
				cmd := exec.CommandContext(t.Context(), "cinch", strings.Fields(command)...)
				cmd.Dir, _ = generated(t)
				cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
				out, err := cmd.Output()
				if !bytes.Contains(out, []byte(shows)) {
					t.Fatalf("%v; no %s in\n%s", err, shows, out)
				}
				got := contents(t, cmd.Dir)
				if got["stdout"] = string(out); first == nil {
					first = got
				} else if !maps.Equal(got, first) {
					t.Errorf("%d cores give other bytes than one:\n%s\nagainst\n%s", cores, out, first["stdout"])
				}
			}
		})
	}
}

// startReading starts a command and feeds it a log, which is far more than a pipe holds: so the command is
// under way when it returns. finish ends the log.
func startReading(t *testing.T, command, dir string, log []byte) (cmd *exec.Cmd, finish func()) {
	t.Helper()
	cmd = exec.CommandContext(t.Context(), "cinch", append(strings.Fields(command), "--logs", "-")...)
	cmd.Dir = dir
	in, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err == nil {
		_, err = in.Write(log)
	}
	if err != nil {
		t.Fatal(err)
	}
	return cmd, func() { _ = in.Close() }
}

var writingCommands = []string{"tighten --write", "digest --output digest.jsonl"}

func TestInterruptStopsAWaitForInputAndWritesNothing(t *testing.T) {
	dir, log := generated(t)
	before := contents(t, dir)
	for i, command := range writingCommands {
		cmd, _ := startReading(t, command, dir, log)
		if err := cmd.Process.Signal([]os.Signal{os.Interrupt, syscall.SIGTERM}[i]); err != nil {
			t.Fatal(err)
		}
		if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 2 || !maps.Equal(contents(t, dir), before) {
			t.Errorf("%s: %v, leaving %v", command, err, slices.Sorted(maps.Keys(contents(t, dir))))
		}
	}
}

func TestInterruptAtAnyMomentWritesAllOrNothing(t *testing.T) {
	for _, command := range writingCommands {
		dir, log := generated(t)
		before := contents(t, dir)
		cmd, finish := startReading(t, command, dir, log)
		finish()
		start := time.Now()
		if err := cmd.Wait(); err != nil {
			t.Fatal(err)
		}
		took, after := time.Since(start), contents(t, dir)
		if maps.Equal(before, after) {
			t.Fatalf("%s wrote nothing", command)
		}
		const moments = 5
		for moment := range moments {
			dir, _ := generated(t)
			cmd, finish := startReading(t, command, dir, log)
			finish()
			time.Sleep(took * time.Duration(moment) / (moments - 1))
			_ = cmd.Process.Signal(os.Interrupt) // it may have ended
			err, want := cmd.Wait(), after
			if cmd.ProcessState.ExitCode() == 2 {
				want = before
			}
			if !maps.Equal(contents(t, dir), want) {
				t.Errorf("%s, interrupted at moment %d: %v, leaving %v", command, moment, err, slices.Sorted(maps.Keys(contents(t, dir))))
			}
		}
	}
}
