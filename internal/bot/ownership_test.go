//go:build unix

package bot

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

func TestReportsBelongToTheCheckoutsOwner(t *testing.T) {
	const runner = 1001
	r := &run{root: t.TempDir()}
	testenv.Require(t, os.Chown(r.root, runner, runner) == nil, "root, as in the Action's container")
	if err := r.writeInCheckout("cinch-reports/lint.json", "{}"); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"cinch-reports", "cinch-reports/lint.json"} {
		var stat syscall.Stat_t
		if err := syscall.Stat(filepath.Join(r.root, name), &stat); err != nil || stat.Uid != runner || stat.Gid != runner {
			t.Errorf("%s belongs to %d:%d (%v)", name, stat.Uid, stat.Gid, err)
		}
	}
}
