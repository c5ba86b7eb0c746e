package sygus

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os/exec"
	"strings"
	"time"
	"unicode"

	"github.com/cedar-cinch/cinch/internal/diag"
)

const solverName = "cvc5"

// CheckInstalled returns the error that Search would for want of cvc5, so that a caller can stop before it reads any logs.
func CheckInstalled() error {
	_, err := findSolver()
	return err
}

func findSolver() (string, error) {
	path, err := exec.LookPath(solverName)
	if err != nil {
		return "", &diag.Error{
			Problem: "the sygus engine needs the solver cvc5, which is not on PATH",
			Remedy:  "install it (on Debian and Ubuntu: apt-get install cvc5; in the Action: see docs/sygus.md), or use --engine native",
			Err:     err,
		}
	}
	return path, nil
}

// A solver is a running cvc5. It is killed when its context ends.
type solver struct {
	process *exec.Cmd
	stop    context.CancelFunc
	stdin   io.WriteCloser
	stdout  *bufio.Reader
	stderr  head
	// transcript holds all that was sent, so that cvc5 can be run on it again.
	transcript bytes.Buffer
}

func startSolver(ctx context.Context, path string, args ...string) (*solver, error) {
	ctx, stop := context.WithCancel(ctx)
	s := &solver{process: exec.CommandContext(ctx, path, args...), stop: stop}
	s.process.Stderr = &s.stderr
	s.process.WaitDelay = time.Second
	stdin, inErr := s.process.StdinPipe()
	stdout, outErr := s.process.StdoutPipe()
	if err := errors.Join(inErr, outErr, s.process.Start()); err != nil {
		stop()
		return nil, fmt.Errorf("cvc5 did not start: %w", err)
	}
	// Should cvc5 be a wrapper script, its child could keep the pipes open after the kill.
	context.AfterFunc(ctx, func() { _, _ = stdin.Close(), stdout.Close() })
	s.stdin, s.stdout = stdin, bufio.NewReader(stdout)
	return s, nil
}

func (s *solver) close() {
	s.stop()
	_ = s.process.Wait() // it was killed
}

// ask sends commands, of which only the last may answer, and returns the answer's tokens.
func (s *solver) ask(commands ...string) ([]string, error) { return s.exchange(commands, false) }

// askLast is ask followed by the end of the input, which cvc5's SyGuS parser waits for.
func (s *solver) askLast(commands ...string) ([]string, error) { return s.exchange(commands, true) }

func (s *solver) exchange(commands []string, last bool) ([]string, error) {
	text := strings.Join(commands, "\n") + "\n"
	s.transcript.WriteString(text)
	// A solver that complains while it is being written to must not block on a full pipe.
	go func() {
		if _, err := io.WriteString(s.stdin, text); err == nil && last {
			_ = s.stdin.Close()
		}
	}()
	answer, err := readExpression(s.stdout)
	if err != nil {
		return nil, s.failure(err)
	}
	if len(answer) > 1 && answer[1] == "error" {
		return nil, fmt.Errorf("cvc5 refused the problem: %.300s", strings.Join(answer[2:len(answer)-1], " "))
	}
	return answer, nil
}

func (s *solver) failure(cause error) error {
	if errors.Is(cause, errMalformed) {
		return cause
	}
	kill := time.AfterFunc(time.Second, s.stop)
	defer kill.Stop()
	status := "exit status 0"
	if err := s.process.Wait(); err != nil {
		status = err.Error()
	}
	complaint, _, _ := strings.Cut(strings.TrimSpace(string(s.stderr)), "\n")
	if complaint != "" {
		status += ": " + complaint
	}
	return fmt.Errorf("cvc5 ended without an answer (%s)", status)
}

// head keeps the start of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	const size = 300
	*h = append(*h, p[:min(len(p), size-len(*h))]...)
	return len(p), nil
}

var errMalformed = errors.New("cvc5 gave an answer that is not SMT-LIB")

func nonsense(answer []string) error {
	return fmt.Errorf("cvc5 gave an answer that makes no sense: %.100q", strings.Join(answer, " "))
}

// readExpression reads one S-expression as a flat list of parentheses and atoms.
func readExpression(r io.ByteReader) (tokens []string, err error) {
	const maxLength = 16 << 20
	var (
		atom  []byte
		quote byte
		depth int
	)
	for range maxLength {
		c, err := r.ReadByte()
		switch {
		case err != nil:
			return nil, err
		case quote != 0 || c == '"' || c == '|':
			if quote == 0 {
				quote = c
			} else if c == quote {
				quote = 0
			}
			fallthrough
		case c != '(' && c != ')' && !unicode.IsSpace(rune(c)):
			atom = append(atom, c)
			continue
		}
		if len(atom) > 0 {
			tokens, atom = append(tokens, string(atom)), nil
		}
		switch c {
		case '(':
			if depth == 0 && len(tokens) > 0 {
				return nil, errMalformed
			}
			tokens, depth = append(tokens, "("), depth+1
		case ')':
			tokens, depth = append(tokens, ")"), depth-1
		}
		if depth < 0 {
			break
		}
		if depth == 0 && len(tokens) > 0 {
			return tokens, nil
		}
	}
	return nil, errMalformed
}
