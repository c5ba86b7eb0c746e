package bot

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseCommands(t *testing.T) {
	for text, want := range map[string]string{
		"/cinch refresh":                                  "refresh [] ",
		"  /Cinch  REJECT 3F9A1C2":                        "reject [3f9a1c2] ",
		"/cinch\u00a0reject\u00a03f9a1c2":                 "reject [3f9a1c2] ",
		"/cinch reject `3f9a1c2`, #abcdef0: too strict":   "reject [3f9a1c2 abcdef0] too strict",
		"/cinch reject 3f9a1c2 - decade of use, see 123":  "reject [3f9a1c2] decade of use, see 123",
		"/cinch reject 3f9a1c":                            "reject [3f9a1c] ",
		"/cinch reject facade of safety":                  "reject [] facade of safety",
		"/cinch":                                          " [] ",
		"Hm.\r\n/cinch accept 3f9a1c2\r\n/cinch refresh":  "accept [3f9a1c2] ; refresh [] ",
		"```\n/cinch accept 3f9a1c2\n```\n/cinch refresh": "refresh [] ",

		"please /cinch refresh":                           "",
		"/cinchy refresh":                                 "",
		"> /cinch refresh":                                "",
		"`/cinch refresh`":                                "",
		"    /cinch refresh":                              "",
		"\t/cinch refresh":                                "",
		"````\n```\n/cinch refresh\n```\n````":            "",
		"~~~sh\n/cinch refresh":                           "",
		"- ```\n  /cinch refresh\n  ```":                  "",
		"<!--\n/cinch refresh\n-->":                       "",
		"<pre>\n/cinch refresh\n</pre>":                   "",
		"<blockquote>\n/cinch refresh\n</blockquote>":     "",
		"No.\n-----Original Message-----\n/cinch refresh": "",
	} {
		var got []string
		for _, c := range parseCommands(text) {
			got = append(got, fmt.Sprint(c.verb, " ", c.ids, " ", c.reason))
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

// Markers that are already in pull requests must stay readable, whatever happens to the code that writes them.
func TestAStoredStateIsRead(t *testing.T) {
	const stored = "<!-- cinch v1 state data=PU7bbsIwDP0XP7dTCBKIfgdPm_bgJgYMjYNSl25C-_c5QULyw7n56DxBWSeCAY7QQbignGmG4esJHE3cng64Cd6ssrTUg2mtwSyR" +
		"lbOYdC8sge84feSbWZGEa4X_-64k8GyxV2XIKaHU3opItN_bA0ukHxg2HTyojGYWulLQ6tQojiHSyRkdf43eOBlENeid3_Vu2zt_dLvBObvPupRwbsMkt6Up" +
		"sSpZlZaF6qgpn7ktamUmrKyXWHCVV6aDRVAkLxLeb_8&set=apps%2Fnorth -->"
	m, _ := parseMarker(stored)
	s, _ := unpack[state](m.data)
	const want = "apps/north {T [{3f9a1c2 view principal.ok 2}] [] [] [{comment-7 1 reject {abcdef0   0} kim 2026-03-02 06:00:00 +0000 UTC no true}] [kim] true true}"
	if got := fmt.Sprint(m.set, " ", s); got != want {
		t.Errorf("got %s", got)
	}
}
