package safetext_test

import (
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/cedar-cinch/cinch/internal/safetext"
	"github.com/cedar-cinch/cinch/internal/safetext/safetexttest"
)

func TestExamples(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{safetext.Terminal(`User::"Zoë 猫"`), `User::"Zoë 猫"`},
		{safetext.Terminal("a\x1b[2J\n\u202eb\xff"), `a\u{1b}[2J\n\u{202e}b\xff`},
		{safetext.Lines("a\r\n\tb\rc"), "a\n\tb\\rc"},
		{safetext.WorkflowLog("a::b\n ::error::x ##[group]"), "a::b\n \\::error::x ##\\[group]"},
		{safetext.Markdown("Plain words, 5% of them (or so)."), "Plain words, 5% of them (or so)."},
		{safetext.Markdown("ask @octocat"), "ask @&#8203;octocat"},
		{safetext.Code(`User::"al@example.com"`), "`User::\"al@example.com\"`"},
		{safetext.Code("a || b"), "<code>a &#124;&#124; b</code>"},
		{safetext.Fence("cedar", "```\nx"), "````cedar\n```\nx\n````\n"},
		{safetext.Suggestion(""), "```suggestion\n```\n"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}

func TestTerminalsAndRunnersSeeOnlyText(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := safetexttest.Hostile().Draw(t, "s")
		if got := safetext.Terminal(s); safetexttest.ActsOnTerminal(got) || strings.ContainsAny(got, "\n\t") {
			t.Fatalf("Terminal gives %q", got)
		}
		if got := safetext.Lines(s); safetexttest.ActsOnTerminal(got) {
			t.Fatalf("Lines gives %q", got)
		}
		if got := safetext.WorkflowLog(s); safetexttest.ActsOnTerminal(got) || safetexttest.Commands(got) != nil {
			t.Fatalf("WorkflowLog gives %q", got)
		}
	})
}

func TestMarkdownShowsTheTextAndDoesNothingElse(t *testing.T) {
	places := []string{"§ end\n", "- §, end\n", "above\n§ end\n", "### a § b\n", "**a § b**\n", "| a | b |\n| - | - |\n| § | end |\n"}
	for name, escape := range map[string]func(string) string{"Markdown": safetext.Markdown, "Code": safetext.Code} {
		t.Run(name, rapid.MakeCheck(func(t *rapid.T) {
			s := safetexttest.Hostile().Filter(func(s string) bool { return escape(s) != "" }).Draw(t, "s")
			for _, place := range places {
				source := strings.Replace(place, "§", escape(s), 1)
				got, harmless := safetexttest.Render(t, source), safetexttest.Render(t, strings.Replace(place, "§", escape("§"), 1))
				want := strings.Replace(harmless.Text, "§", strings.TrimSpace(safetext.Terminal(s)), 1)
				if got.Tags != harmless.Tags || got.Live != nil || strings.ReplaceAll(got.Text, "\u200b", "") != want || strings.Contains(source, "<!--") {
					t.Fatalf("%q renders as %+v", source, got)
				}
			}
		}))
	}
}

func TestNothingClosesAFence(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := safetexttest.Hostile().Draw(t, "s")
		for _, block := range []string{safetext.Fence("suggestion", s), safetext.Suggestion(s)} {
			if got := safetexttest.Render(t, block+"\nend"); got.Tags != `<pre><code class="language-suggestion"></code></pre><p></p>` {
				t.Fatalf("%q renders as %+v", block, got)
			}
		}
		if !strings.Contains(safetext.Suggestion(s), s) {
			t.Fatal("a suggestion changed its text")
		}
	})
}
