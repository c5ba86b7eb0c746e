package report

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cedar-cinch/cinch/internal/diag"
	"github.com/cedar-cinch/cinch/internal/policy"
)

// Accepting a suggestion replaces whole lines, and must do just what the fix's edits do.
func TestPatchEqualsItsEdits(t *testing.T) {
	text := rapid.StringOfN(rapid.RuneFrom([]rune("ab\n")), 0, 8, -1)
	rapid.Check(t, func(t *rapid.T) {
		file := policy.NewText("f", []byte(text.Draw(t, "file")+"z\n"))
		var edits []diag.Edit
		for at := 0; at < len(file.Text) && len(edits) < 2; {
			start := rapid.IntRange(at, len(file.Text)-1).Draw(t, "start")
			end := rapid.IntRange(start, len(file.Text)-1).Draw(t, "end")
			edits, at = append(edits, diag.Edit{Span: diag.Span{Start: start, End: end}, Text: text.Draw(t, "text")}), end+1
		}
		p, _ := sources{"f": file}.patchOf(diag.Finding{Position: diag.Position{File: "f"}, Fix: &diag.Fix{Edits: edits}})
		lines := strings.SplitAfter(string(file.Text), "\n")
		got := strings.Join(lines[:p.firstLine-1], "") + p.after + strings.Join(lines[p.lastLine:], "")
		if want := string(file.Apply(edits).Text); got != want || p.after != "" && !strings.HasSuffix(p.after, "\n") {
			t.Fatalf("%+v gives %q, want %q", p, got, want)
		}
	})
}

func TestExcerptMarksTheExpression(t *testing.T) {
	long := strings.Repeat("é", 200)
	for _, c := range []struct {
		line              string
		column, endColumn int
		want              string
	}{
		{"\ta == b\r\n", 4, 6, "    a == b\n      ^^"},
		{"猫\u202e x", 4, 5, "猫\\u{202e} x\n           ^"},
		{"  whole line", 0, 0, "  whole line\n  ^^^^^^^^^^"},
		{"ends", 5, 5, "ends\n    ^"},
		{long + "x" + long, 201, 202, "…" + long[:60] + "x" + long[:120] + "…\n" + strings.Repeat(" ", 31) + "^"},
	} {
		files := sources{"f": policy.NewText("f", []byte(c.line))}
		e, _ := files.excerptOf(diag.Finding{Message: "m", Position: diag.Position{File: "f", Line: 1, Column: c.column}, EndLine: 1, EndColumn: c.endColumn})
		if got := e.text() + "\n" + e.lead() + e.carets(); got != c.want {
			t.Errorf("got\n%s\nwant\n%s", got, c.want)
		}
	}
}

func TestBarFillsItsWidthAndHidesNoPart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.Int64Range(0, 1e12)
		s, width := split{size.Draw(t, "used"), size.Draw(t, "kept"), 1 + size.Draw(t, "removed")}, rapid.IntRange(8, 60).Draw(t, "width")
		cells := s.cells(width)
		for i := range s {
			if (cells[i] > 0) != (s[i] > 0) || cells[0]+cells[1]+cells[2] != width {
				t.Fatalf("%v gives %v", s, cells)
			}
		}
	})
}

func TestPercentNeverRoundsToNothingOrAll(t *testing.T) {
	for part, want := range map[int64]string{0: "0%", 1: "under 1%", 505: "51%", 999: "over 99%", 1000: "100%"} {
		if got := percent(part, 1000); got != want {
			t.Errorf("%d of 1000 is %s, want %s", part, got, want)
		}
	}
}
