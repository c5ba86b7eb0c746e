package accesslog

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

var firstDay = time.Date(2026, 5, 1, 0, 0, 0, 0, time.UTC)

// traffic returns the lines of some days, with contexts that hold request ids.
func traffic(seed uint64, days, perDay, members int) [][]string {
	random := rand.New(rand.NewPCG(seed, 0))
	all := make([][]string, days)
	for day := range all {
		for range perDay {
			at := firstDay.AddDate(0, 0, day).Add(time.Duration(random.IntN(86400)) * time.Second)
			context := fmt.Sprintf(`"context":{"requestId":"%016x","kiosk":%t},`, random.Uint64(), random.IntN(2) == 0)
			if random.IntN(10) == 0 {
				context = fmt.Sprintf(`"entities":[{"uid":{"type":"Lib::Book","id":"b0"},"attrs":{"copies":%d}}],`, random.IntN(2))
			}
			all[day] = append(all[day], fmt.Sprintf(
				`{"time":"%s","principal":"Lib::Member::\"m%d\"","action":"Lib::Action::\"a%d\"","resource":"Lib::Book::\"b%d\"",%s"decision":"%s"}`+"\n",
				at.Format(time.RFC3339), random.IntN(members), random.IntN(2), random.IntN(10*members), context, []string{"allow", "deny"}[random.IntN(5)/4]))
		}
	}
	return all
}

func joined(days ...[]string) string { return strings.Join(slices.Concat(days...), "") }

func TestOrderAndChunksLeaveNoTrace(t *testing.T) {
	for seed := range uint64(5) {
		all := slices.Concat(traffic(seed, 4, 200, 2)...)
		want, wantDigest := read(t, Options{}, joined(all)), digest(t, Options{}, joined(all))
		rand.New(rand.NewPCG(seed, 1)).Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
		got, err := tryRead(t, Options{}, 500, joined(all))
		if err != nil {
			t.Fatal(err)
		}
		same(t, content(got), content(want))
		same(t, got.Summary.Allowed+got.Summary.Denied, 800)
		same(t, content(read(t, Options{}, joined(all[:300]), joined(all[300:]))), content(want))
		same(t, digest(t, Options{}, joined(all)), wantDigest)
	}
}

func TestDigestsGiveWhatTheLogsGive(t *testing.T) {
	d, other := traffic(1, 4, 200, 2), traffic(2, 4, 50, 2)
	undated := lines(`{"principal":$P,"action":$A,"resource":$R,"decision":"$d"}`)
	made := func(files ...string) string { return digest(t, Options{}, files...) }
	raw := []string{joined(d...), joined(other...), undated, lines(trail)}
	history := made(raw...)
	for name, files := range map[string][]string{
		"one digest":        {history},
		"a digest again":    {made(history)},
		"the same twice":    {history, history},
		"beside its logs":   append([]string{history}, raw...),
		"after its logs":    append(slices.Clone(raw), history),
		"a digest a server": {made(raw[0]), made(raw[1:]...)},
		"overlapping days":  {made(joined(d[:3]...)), made(joined(d[1:]...)), made(raw[1:]...)},
		"rolled up":         {made(made(joined(d[0]), raw[1]), joined(d[:2]...)), joined(d[1:]...), undated, lines(trail)},
		"logs twice":        slices.Concat(raw, []string{joined(d[2]), strings.ReplaceAll(raw[1], "\n", "\r\n"), lines(trail)}),
		"a part, then all":  {made(raw[0]), history},
	} {
		t.Run(name, func(t *testing.T) {
			for _, o := range []Options{{}, {Since: firstDay.Add(50 * time.Hour)}} {
				same(t, content(read(t, o, files...)), content(read(t, o, raw...)))
				same(t, digest(t, o, files...), digest(t, o, raw...))
			}
		})
	}
	same(t, read(t, Options{}, history, raw[0]).Summary.Repeated, 800)
}

// Digests are stored for months, so this text must always read as it does now.
const versionOne = `{"cinch":"digest","version":1,"days":1,"requests":1}
{"cinch":"day","date":"2026-05-04","parts":["c3e389e4592195da"]}
{"principal":"Lib::Member::\"ana\"","action":"Lib::Action::\"borrow\"","resource":"Lib::Book::\"b1\"","context":{"a":1,"nonce":{"__omitted":true}},"decision":"allow","seen":[[1777885200,0,2]]}
`

func TestTheDigestFormatIsStable(t *testing.T) {
	raw := withContexts(`{"nonce":"x","a":1}`, `{"a":1,"nonce":"y"}`)
	same(t, digest(t, Options{}, raw), versionOne)
	same(t, content(read(t, Options{}, versionOne, raw)), content(read(t, Options{}, raw)))
}

func TestADamagedDigestIsRefused(t *testing.T) {
	whole := digest(t, Options{}, lines(native))
	parts := strings.SplitAfter(whole, "\n")
	damaged := map[string]string{
		whole + whole:         "joined with another log",
		whole + lines(native): "joined with another log",
		strings.Replace(whole, `"version":1`, `"version":2`, 1): "upgrade cinch",
		strings.Replace(whole, `,0,1]`, `,0,-1]`, 1):            "damaged",
	}
	for i := range len(parts) - 1 {
		damaged[strings.Join(slices.Delete(slices.Clone(parts), i, i+1), "")] = "cut short"
	}
	for text, want := range damaged {
		if _, err := tryRead(t, Options{}, 0, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q, for\n%s", err, want, text)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	for name, members := range map[string]int{"distinct": 5000, "repetitive": 30} {
		b.Run(name, func(b *testing.B) {
			text := joined(traffic(1, 20, 50_000, members)...)
			b.SetBytes(int64(len(text)))
			for b.Loop() {
				read(b, Options{}, text)
			}
		})
	}
}
