package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/internal/testkit"
)

// TestMain puts this program on the PATH as rtempi.
func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"rtempi": main}) }

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata/scripts", RequireExplicitExec: true, Cmds: map[string]func(*testscript.TestScript, bool, []string){
		// exits STATUS ARGUMENTS... runs rtempi and checks its exit status.
		"exits": func(s *testscript.TestScript, _ bool, arguments []string) {
			if got := fmt.Sprint(statusOf(s.Exec("rtempi", arguments[1:]...))); got != arguments[0] {
				s.Fatalf("the exit status is %s", got)
			}
		},
	}})
}

func statusOf(err error) int {
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return exit.ExitCode()
	} else if err != nil {
		return -2
	}
	return 0
}

// launcher is the words before rtempi that start it on some ranks. All traffic stays on this machine.
type launcher []string

func openMPI(t *testing.T, ranks int) launcher {
	t.Helper()
	return launcher{
		testkit.Tool(t, "mpirun.openmpi"), "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader",
		"--mca", "oob_tcp_if_include", "lo", "--mca", "odls_base_sigkill_timeout", "0", "--mca", "mpi_yield_when_idle", "0", "-n", fmt.Sprint(ranks),
	}
}

func mpich(t *testing.T, ranks int) launcher {
	t.Helper()
	return launcher{
		testkit.Tool(t, "mpirun.mpich"), "-launcher", "fork", "-hosts", "127.0.0.1", "-localhost", "127.0.0.1",
		"-genv", "UCX_TLS", "self,sm", "-n", fmt.Sprint(ranks),
	}
}

// process is a program under way.
type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr bytes.Buffer
}

// patience is how long anything may take before a test calls it a hang.
const patience = 3 * time.Minute

func start(t *testing.T, words ...string) *process {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	p := &process{Cmd: exec.CommandContext(ctx, words[0], words[1:]...), t: t}
	p.Stdout, p.Stderr, p.WaitDelay = &p.stdout, &p.stderr, 10*time.Second
	p.Cancel = func() error { return p.Process.Signal(syscall.SIGTERM) }
	testkit.Check(t, p.Start())
	t.Cleanup(func() {
		cancel()
		_ = p.Wait() // it has mostly been waited for
	})
	return p
}

func (l launcher) start(t *testing.T, arguments ...string) *process {
	t.Helper()
	return start(t, append(append(l[:len(l):len(l)], testkit.Tool(t, "rtempi")), arguments...)...)
}

// exits waits for the process, and checks its status.
func (p *process) exits(status int) *process {
	p.t.Helper()
	if err := p.Wait(); statusOf(err) != status {
		p.t.Fatalf("%v: got %v, want status %d\n%s%s", p.Args, err, status, &p.stdout, &p.stderr)
	}
	return p
}

// saysOnce checks that standard error has one line with the prefix, and that it holds each of the words.
func (p *process) saysOnce(prefix string, words ...string) {
	p.t.Helper()
	var lines []string
	for line := range strings.Lines(p.stderr.String()) {
		if strings.HasPrefix(line, prefix) {
			lines = append(lines, line)
		}
	}
	for _, word := range words {
		if len(lines) != 1 || !strings.Contains(lines[0], word) || strings.Contains(p.stderr.String(), "goroutine ") {
			p.t.Errorf("%v: want one %q line with %q, got\n%s", p.Args, prefix, word, &p.stderr)
		}
	}
}

func until(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func example(name string) string {
	return testkit.Must(filepath.Abs(filepath.Join("../../examples", name+".toml")))
}

func summaryOf(t *testing.T, folder string) *run.Summary {
	t.Helper()
	summary := &run.Summary{}
	testkit.Check(t, json.Unmarshal(testkit.Must(os.ReadFile(filepath.Join(folder, run.SummaryFile))), summary))
	return summary
}

// job is a moving-mesh run of the lattice in a folder.
type job struct {
	t      *testing.T
	folder string
	steps  int
}

func newJob(t *testing.T, steps int) job { return job{t, filepath.Join(t.TempDir(), "results"), steps} }

func (j job) settings() []string {
	return []string{"--set", "mesh.cells=14", "--set", "time.step=0.01", "--set", fmt.Sprint("time.end=", j.steps, "e-2"), "--set", "output.every=50"}
}

func (j job) start(l launcher, arguments ...string) *process {
	j.t.Helper()
	return l.start(j.t, append(append([]string{"run", example("lattice"), "-o", j.folder, "--threads", "1"}, j.settings()...), arguments...)...)
}

// unbroken returns the digest of the same run on one process.
func (j job) unbroken() string {
	j.t.Helper()
	reference := newJob(j.t, j.steps)
	reference.start(nil).exits(0)
	return summaryOf(j.t, reference.folder).StateDigest
}

// finished checks the digest, and that the history has each step once.
func (j job) finished(digest string) {
	j.t.Helper()
	if u := summaryOf(j.t, j.folder); u.Status != run.Finished || u.StateDigest != digest {
		j.t.Errorf("the run has %s with the digest %s, want %s", u.Status, u.StateDigest, digest)
	}
	rows := strings.Fields(string(testkit.Must(os.ReadFile(filepath.Join(j.folder, run.HistoryFile)))))
	for step := 1; step <= j.steps; step++ {
		if len(rows) != j.steps+1 || !strings.HasPrefix(rows[step], fmt.Sprint(step, ",")) {
			j.t.Fatalf("the history has %d rows, and a gap or repeat at step %d", len(rows)-1, step)
		}
	}
}
