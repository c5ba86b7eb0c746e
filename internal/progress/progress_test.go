package progress

import (
	"context"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// screen returns a context that reports to a terminal of some width, or to a file if that is 0,
// and a function that lets time pass and returns what was written meanwhile.
func screen(width int) (context.Context, func(time.Duration) string) {
	var out strings.Builder
	d := &display{w: &out}
	if width > 0 {
		d.width = func() int { return width }
	}
	return context.WithValue(context.Background(), contextKey{}, d), func(wait time.Duration) string {
		time.Sleep(wait)
		synctest.Wait()
		d.mu.Lock()
		defer d.mu.Unlock()
		defer out.Reset()
		return out.String()
	}
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTerminalGetsABarThatIsErased(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, after := screen(80)
		task := StartBytes(ctx, "Reading", 4<<20)
		task.Add(1 << 20)
		expect(t, after(barInterval), eraseLine+"Reading [======                  ] 25% of 4.0 MiB")
		Clear(ctx)
		expect(t, after(0), eraseLine)
		task.Add(9 << 20)
		expect(t, after(barInterval), eraseLine+"Reading [========================] 100% of 4.0 MiB")
		task.Done()
		task.Done()
		expect(t, after(time.Hour), eraseLine)
	})
}

func TestOnlyTheInnerTaskShowsAndNeverWraps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, after := screen(12)
		outer, inner := Start(ctx, "Tightening", 10), Start(ctx, "Rule", 0)
		inner.Add(7)
		expect(t, after(barInterval), eraseLine+"Rule: 7")
		inner.Done()
		expect(t, after(barInterval), eraseLine+eraseLine+"Tightening ")
		outer.Done()
	})
}

func TestFileGetsAnOccasionalLine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, after := screen(0)
		task := Start(ctx, "Replaying", 200)
		task.Add(50)
		expect(t, after(lineInterval-1), "")
		expect(t, after(1), "Replaying: 25%\n")
		task.Done()
		expect(t, after(time.Hour), "")
	})
}
