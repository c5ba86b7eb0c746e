package bench

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"time"
)

// A Runner runs scenarios and prints a row of a Markdown table for each process that it times.
type Runner struct {
	// Cinch is the binary to measure. Self has the subcommands `measure` and `replay`. Both paths are absolute.
	Cinch, Self string
	Seed        uint64
	// Runs is how often each command runs on Cores cores. The run of median time counts.
	Runs, Cores int
	// Quick leaves out plain replay and the run on one core.
	Quick bool
	Out   io.Writer
}

// Header starts the table.
const Header = "| Scenario | Command | Time | CPU | Memory | Result |\n|---|---|--:|--:|--:|---|\n"

// Run runs one scenario. A wrong answer is an error. A missed target, which depends on the machine, is only printed.
func (r Runner) Run(ctx context.Context, s Scenario) (err error) {
	var tenth Measurement
	if s.Tenth != nil {
		if tenth, _, err = r.work(ctx, Scenario{Name: s.Name + " ÷ 10", Size: *s.Tenth, Job: s.Job}); err != nil {
			return err
		}
	}
	m, targets, err := r.work(ctx, s)
	if err != nil {
		return err
	}
	targets = append(targets,
		atMost("%.3g s", m.Wall.Seconds(), s.Time.Seconds()),
		atMost("%.0f MiB", float64(m.Memory)/mebibyte, float64(s.Memory)/mebibyte),
		atMost("%.1f× the time of a tenth", m.Wall.Seconds()/tenth.Wall.Seconds(), s.TimeGrowth),
		atMost("%.2f× the memory of a tenth", float64(m.Memory)/float64(max(tenth.Memory, 1)), s.MemoryGrowth))
	for _, t := range targets {
		if t.met {
			fmt.Fprintf(r.Out, "| %s | target | | | | met: %s |\n", s.Name, t.text)
		} else if t.text != "" {
			fmt.Fprintf(r.Out, "| %s | target | | | | MISSED: %s |\n", s.Name, t.text)
		}
	}
	return nil
}

// A target without text does not apply.
type target struct {
	text string
	met  bool
}

func atMost(format string, got, limit float64) target {
	if limit == 0 {
		return target{}
	}
	return target{fmt.Sprintf(format+", at most %g", got, limit), got <= limit}
}

// work generates a scenario's repository and does its job there.
func (r Runner) work(ctx context.Context, s Scenario) (m Measurement, targets []target, err error) {
	if err := s.validate(); err != nil {
		return m, nil, err
	}
	dir, err := os.MkdirTemp("", "cinchbench")
	if err != nil {
		return m, nil, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	c := newCompany(s.Size, r.Seed)
	if err := c.write(dir); err != nil {
		return m, nil, err
	}
	t := trial{r, s.Name, dir, c}
	if s.Job == Digest {
		m, err = t.run(ctx, 0, c.judgeDigest, "digest", "--logs", logFile, "--output", digestFile)
		return m, nil, err
	}
	m, err = t.run(ctx, 0, func(a answer) (string, error) {
		entities, err := readEntities(dir)
		if err != nil {
			return "", err
		}
		return c.judgeTightening(a, entities)
	}, "tighten")
	if err != nil {
		return m, nil, err
	}
	if s.Job == Check {
		targets, err = t.checks(ctx, m)
	} else if s.Speedup > 0 && !r.Quick {
		targets, err = t.baseline(ctx, m, s.Speedup)
	}
	return m, targets, err
}

const digestFile = "digest.jsonl"

// A trial is a runner at work in one repository.
type trial struct {
	Runner
	name, dir string
	company   *company
}

func (t trial) checks(ctx context.Context, tighten Measurement) ([]target, error) {
	var targets []target
	for edited, exit := narrower, 1; edited <= wider; edited, exit = edited+1, 0 {
		judge := func(a answer) (string, error) { return t.company.judgeCheck(a, edited) }
		m, err := t.run(ctx, exit, judge, "check", editFolders[edited], "--base", ".")
		if err != nil {
			return nil, err
		}
		targets = append(targets, atMost("%.2f× the time of tighten", m.Wall.Seconds()/tighten.Wall.Seconds(), 1))
	}
	return targets, nil
}

func (t trial) baseline(ctx context.Context, tighten Measurement, least float64) ([]target, error) {
	m, err := t.median(ctx, 0, t.Self, "replay", ".")
	if err != nil {
		return nil, err
	}
	t.row("plain replay", m, "agrees with every line")
	speedup := m.Wall.Seconds() / tighten.Wall.Seconds()
	return []target{{fmt.Sprintf("%.1f× as fast as plain replay, at least %.0f×", speedup, least), speedup >= least}}, nil
}

// run times cinch, judges its answer and makes sure that one core gives the same bytes.
func (t trial) run(ctx context.Context, exit int, judge func(answer) (string, error), args ...string) (Measurement, error) {
	command := slices.Concat([]string{t.Cinch}, args, []string{"--format", "json"})
	m, err := t.median(ctx, exit, command...)
	if err != nil {
		return m, err
	}
	verdict := ""
	a, err := t.company.parseAnswer(m.Stdout)
	if err == nil {
		verdict, err = judge(a)
	}
	if err == nil && !t.Quick {
		verdict, err = verdict+"; same bytes on one core", t.sameOnOneCore(ctx, m, command)
	}
	if err != nil {
		verdict = "WRONG"
	}
	t.row(strings.Join(args, " "), m, verdict)
	return m, err
}

func (t trial) sameOnOneCore(ctx context.Context, m Measurement, command []string) error {
	written := func() []byte {
		data, _ := os.ReadFile(filepath.Join(t.dir, digestFile)) // only a digest writes it
		return data
	}
	before := written()
	single, err := t.measure(ctx, t.dir, 1, m.Exit, command...)
	if err == nil && (!bytes.Equal(single.Stdout, m.Stdout) || !bytes.Equal(written(), before)) {
		return errors.New("the output on one core differs")
	}
	return err
}

func (t trial) median(ctx context.Context, exit int, command ...string) (Measurement, error) {
	debug.FreeOSMemory() // so that this process is idle while the other runs
	runs := make([]Measurement, max(t.Runs, 1))
	for i := range runs {
		var err error
		if runs[i], err = t.measure(ctx, t.dir, t.Cores, exit, command...); err != nil {
			return Measurement{}, err
		}
	}
	slices.SortFunc(runs, func(a, b Measurement) int { return cmp.Compare(a.Wall, b.Wall) })
	return runs[len(runs)/2], nil
}

func (t trial) row(command string, m Measurement, result string) {
	fmt.Fprintf(t.Out, "| %s | %s | %s | %s | %d MiB | %s |\n",
		t.name, command, seconds(m.Wall), seconds(m.CPU), m.Memory/mebibyte, result)
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3g s", d.Seconds()) }
