package bench

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"
)

// A Measurement is what one process cost, printed and returned.
type Measurement struct {
	Wall, CPU time.Duration
	// Memory is the peak resident size in bytes, or 0 where the system does not tell.
	Memory int64
	Exit   int
	Stdout []byte
	Stderr string
}

// Measure runs a command and writes its Measurement as JSON. It belongs in a small process of its own,
// because Linux starts a child's peak memory at that of its parent.
func Measure(ctx context.Context, w io.Writer, command []string) error {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	start := time.Now()
	if err := cmd.Run(); cmd.ProcessState == nil {
		return err
	}
	state := cmd.ProcessState
	return json.NewEncoder(w).Encode(Measurement{
		Wall: time.Since(start), CPU: state.UserTime() + state.SystemTime(), Memory: peakMemory(state),
		Exit: state.ExitCode(), Stdout: stdout.Bytes(), Stderr: stderr.String(),
	})
}

// measure runs a command in dir on some cores, and fails unless it exits as expected.
func (r Runner) measure(ctx context.Context, dir string, cores, exit int, command ...string) (Measurement, error) {
	cmd := exec.CommandContext(ctx, r.Self, append([]string{"measure"}, command...)...)
	cmd.Dir, cmd.Stderr = dir, os.Stderr
	cmd.Env = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", cores))
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	out, err := cmd.Output()
	var m Measurement
	if err := errors.Join(err, json.Unmarshal(out, &m)); err != nil {
		return m, fmt.Errorf("running %v: %w", command, err)
	}
	if m.Exit != exit {
		return m, fmt.Errorf("%v: exit status %d, expected %d\n%s", command, m.Exit, exit, m.Stderr)
	}
	return m, nil
}
