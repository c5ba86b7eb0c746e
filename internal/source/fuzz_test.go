package source

import (
	"strings"
	"testing"
)

// FuzzSettings checks that no text breaks the parsers of sources and headers, or makes them show a secret.
func FuzzSettings(f *testing.F) {
	for _, seed := range []string{
		"artifact://acme/app/log-*?branch=release/*", "AWSLogs/1/CloudTrail/eu-west-1/2026/03/01/a.json",
		"logs.example.com Authorization: Bearer x\nother:8443 Key: y", "example.com:8443/a b/%zz#c",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		const secret = "hunter2"
		if strings.Contains(strings.ToLower(text), "hunter") {
			return
		}
		for _, address := range []string{"https://user:" + secret + "@" + text, "https://" + text + "?key=" + secret} {
			if strings.Contains(Name(address), secret) {
				t.Errorf("%q is shown as %q", address, Name(address))
			}
		}
		if _, err := parseHeaders(text + secret); err != nil && strings.Contains(err.Error(), secret) {
			t.Errorf("the error shows the header: %v", err)
		}
		if spec, err := newWalker(t.Context(), Options{Repository: "a/b"}, nil).parseArtifactSpec(text); err == nil {
			if owner, name, _ := strings.Cut(spec.repository, "/"); owner == "" || strings.Trim(name, ".") == "" || strings.Contains(name, "/") {
				t.Errorf("%q names the repository %q", text, spec.repository)
			}
		}
		if end := trailEnd(text); !end.IsZero() && !strings.Contains(text, end.Format("/2006/")) {
			t.Errorf("%q ends on %v", text, end)
		}
	})
}
