package packaging

import (
	"archive/zip"
	"bytes"
	"debug/elf"
	"debug/macho"
	"debug/pe"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/cedar-cinch/cinch/internal/testenv"
)

// dist returns the folder that .ci/tools/release.sh filled. It also stands for leave to spend minutes compiling.
func dist(t *testing.T) string {
	dir := os.Getenv("CINCH_DIST")
	testenv.Require(t, dir != "", "release archives in CINCH_DIST")
	return dir
}

// tightensExample gives the binary no environment, and so no PATH, no home and no Go.
func tightensExample(t *testing.T, binary string) {
	t.Helper()
	dir := example(t)
	run(t, dir, "env", "-i", binary, "tighten", "--write")
	contains(t, string(testenv.Must(os.ReadFile(filepath.Join(dir, "policies.cedar")))), exampleChange)
}

func TestReleaseArchives(t *testing.T) {
	const prefix = "cinch_0.0.0-test_"
	archives, dir := dist(t), t.TempDir()
	run(t, archives, "sha256sum", "--check", "checksums.txt")
	for _, name := range []string{"linux_" + runtime.GOARCH, "darwin_arm64"} {
		run(t, dir, "tar", "-xzf", filepath.Join(archives, prefix+name+".tar.gz"))
	}

	linux := filepath.Join(dir, prefix+"linux_"+runtime.GOARCH, "cinch")
	contains(t, run(t, dir, linux, "--version"), "v0.0.0-test")
	tightensExample(t, linux)
	program := testenv.Must(elf.NewFile(bytes.NewReader(testenv.Must(os.ReadFile(linux)))))
	if slices.ContainsFunc(program.Progs, func(p *elf.Prog) bool { return p.Type == elf.PT_INTERP }) {
		t.Error("the Linux binary is not static")
	}

	mac := testenv.Must(os.ReadFile(filepath.Join(dir, prefix+"darwin_arm64", "cinch")))
	if cpu := testenv.Must(macho.NewFile(bytes.NewReader(mac))).Cpu; cpu != macho.CpuArm64 {
		t.Errorf("the macOS binary is for %v", cpu)
	}
	zipped := testenv.Must(zip.OpenReader(filepath.Join(archives, prefix+"windows_amd64.zip")))
	defer func() { testenv.Check(zipped.Close()) }()
	windows := testenv.Must(fs.ReadFile(zipped, prefix+"windows_amd64/cinch.exe"))
	if machine := testenv.Must(pe.NewFile(bytes.NewReader(windows))).Machine; machine != pe.IMAGE_FILE_MACHINE_AMD64 {
		t.Errorf("the Windows binary is for machine %#x", machine)
	}
}

func TestInstallFromAClone(t *testing.T) {
	dist(t)
	clone, bin := t.TempDir(), t.TempDir()
	run(t, clone, "git", "clone", "--quiet", "--depth", "1", "file://"+root, ".")
	run(t, clone, "env", "GOBIN="+bin, "go", "install", "./cmd/cinch")
	testenv.Check(os.RemoveAll(clone))
	tightensExample(t, filepath.Join(bin, "cinch"))
}
