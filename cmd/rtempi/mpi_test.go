package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rtempi/rtempi/internal/run"
	"github.com/rtempi/rtempi/internal/testkit"
	"github.com/rtempi/rtempi/io/checkpoint"
)

func TestOneDigestOnAnyRanksThreadsAndLibrary(t *testing.T) {
	t.Parallel()
	digest := newJob(t, 6).unbroken()
	for ranks := 1; ranks <= 4; ranks++ {
		for i, l := range []launcher{openMPI(t, ranks), mpich(t, ranks)} {
			j, threads := newJob(t, 6), 1+(ranks+i)%2
			p := j.start(l, "--threads", fmt.Sprint(threads)).exits(0)
			j.finished(digest)
			p.saysOnce(fmt.Sprint(ranks, " rank"), fmt.Sprint(threads, " thread"))
		}
	}
	j := newJob(t, 6)
	j.start(openMPI(t, 16)).exits(0)
	j.finished(digest)
}

func TestBadInputGivesOneMessageOnAnyRanks(t *testing.T) {
	t.Parallel()
	for _, test := range []struct {
		assignment, message string
		status              int
	}{
		{"method.limitter=none", "did you mean method.limiter?", exitBadInput},
		{"material.thin.source=exp(-t", "parentheses", exitBadInput},
		{"material.emitter.sigma_t=90 - 100*x", "material.emitter.sigma_t is -", exitBadInput},
		{"material.emitter.source=sqrt(0.001 - t*x)", "material.emitter.source is NaN", exitFailed},
		{"method.max_iterations=2", "not converged", exitFailed},
	} {
		for _, l := range []launcher{nil, openMPI(t, 3), mpich(t, 3)} {
			folder := t.TempDir()
			l.start(t, "run", example("layers"), "-o", folder, "--set", test.assignment).exits(test.status).saysOnce("rtempi:", "layers.toml", test.message)
			if test.status == exitFailed && summaryOf(t, folder).Status != run.Failed {
				t.Errorf("%s: the summary does not say that the run failed", test.assignment)
			}
		}
	}
	mpich(t, 3).start(t, "run", example("pulse"), "-o", t.TempDir(), "--set", "mesh.cells=2").exits(exitBadInput).saysOnce("rtempi:", "at most 2 ranks")
}

func TestALibraryThatDoesNotMatchTheLauncherIsRefused(t *testing.T) {
	t.Parallel()
	for library, l := range map[string]launcher{"libmpich.so.12": openMPI(t, 2), "libmpi.so.40": mpich(t, 2), "libabsent.so": mpich(t, 2)} {
		l = append(l, "env", "RTEMPI_MPI_LIBRARY="+library, "UCX_TLS=self,sm", "OMPI_MCA_btl=self", "OMPI_MCA_ess_singleton_isolated=1")
		j := newJob(t, 1)
		j.start(l).exits(exitBadInput).saysOnce("rtempi:", library, "RTEMPI_MPI_LIBRARY")
	}
}

func (j job) newestCheckpoint() string {
	return append(testkit.Must(checkpoint.List(j.folder)), "")[0]
}

// busy starts the job and returns once it has written a checkpoint of its own. Its end is far off.
func (j job) busy(l launcher) *process {
	j.t.Helper()
	before := j.newestCheckpoint()
	p := j.start(l, "--resume", "--set", "time.end=1000", "--set", "output.checkpoint_every=4")
	until(j.t, "a checkpoint", func() bool { return j.newestCheckpoint() > before })
	return p
}

func TestSignalsStopARunThatResumesOnOtherRanks(t *testing.T) {
	t.Parallel()
	j := newJob(t, 0)
	for _, sitting := range []struct {
		launcher launcher
		signal   syscall.Signal
		name     string
	}{
		{openMPI(t, 2), syscall.SIGUSR1, "SIGUSR1"}, {mpich(t, 3), syscall.SIGUSR1, "SIGUSR1"},
		{nil, syscall.SIGTERM, "SIGTERM"}, {nil, syscall.SIGINT, "Ctrl-C"},
	} {
		p := j.busy(sitting.launcher)
		if sitting.signal == syscall.SIGINT {
			j.start(nil, "--force", "--set", "time.end=1").exits(exitBadInput).saysOnce("rtempi:", "another run")
		}
		testkit.Check(t, p.Process.Signal(sitting.signal))
		p.exits(exitStopped).saysOnce("rtempi:", sitting.name, "--resume")
	}
	j.start(mpich(t, 2), "--resume", "--set", "time.end=1000", "--walltime", "1ms").exits(exitStopped).saysOnce("rtempi:", "--walltime")
	if u := summaryOf(t, j.folder); u.Status == run.Stopped {
		j.steps = u.Steps + 3
	}
	j.start(nil, "--resume").exits(0)
	j.finished(j.unbroken())
}

// ranksOf returns the descendants of a process that are rtempi.
func ranksOf(pid int) (ranks []int) {
	for _, file := range testkit.Must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", pid))) {
		children, _ := os.ReadFile(file) // the thread may have ended
		for word := range strings.FieldsSeq(string(children)) {
			child := testkit.Must(strconv.Atoi(word))
			if name, _ := os.ReadFile(fmt.Sprintf("/proc/%d/comm", child)); string(name) == "rtempi\n" {
				ranks = append(ranks, child)
			}
			ranks = append(ranks, ranksOf(child)...)
		}
	}
	return ranks
}

// writing reports whether the folder has parts without a head.
func (j job) writing() bool {
	return len(testkit.Must(filepath.Glob(j.folder+"/*.parts"))) > len(testkit.Must(checkpoint.List(j.folder)))
}

// Every third kill waits for a checkpoint to be under way; others meet one by chance.
func TestAKilledRankEndsTheJobAndLosesNothing(t *testing.T) {
	t.Parallel()
	rounds, random, j := 4, rand.New(rand.NewPCG(1, 1)), newJob(t, 0)
	if testkit.Long() {
		rounds = 100
	}
	var slowest time.Duration
	interrupted := 0
	for round := range rounds {
		l, before := []launcher{openMPI(t, 2+random.IntN(2)), mpich(t, 2+random.IntN(2))}[round%2], j.newestCheckpoint()
		p := j.start(l, "--resume", "--set", "time.end=1000", "--set", "output.checkpoint_every=1")
		until(t, "a checkpoint", func() bool { return j.newestCheckpoint() > before })
		time.Sleep(time.Duration(random.IntN(60)) * time.Millisecond)
		ranks := ranksOf(p.Process.Pid)
		until(t, "a checkpoint under way", func() bool { return round%3 > 0 || j.writing() })
		killed := time.Now()
		testkit.Check(t, syscall.Kill(ranks[random.IntN(len(ranks))], syscall.SIGKILL))
		if err := p.Wait(); err == nil || time.Since(killed) > patience/2 || strings.Contains(p.stderr.String(), "damaged") {
			t.Fatalf("round %d: got %v\n%s", round, err, &p.stderr)
		}
		slowest = max(slowest, time.Since(killed))
		if j.writing() {
			interrupted++
		}
	}
	t.Logf("%d of %d kills fell within a checkpoint; the slowest job took %v to end", interrupted, rounds, slowest)
	j.steps = int(testkit.Must(checkpoint.Open(j.newestCheckpoint())).Step) + 2
	j.start(nil, "--resume").exits(0)
	j.finished(j.unbroken())
}

func TestADamagedCheckpointGivesWayToTheOneBefore(t *testing.T) {
	t.Parallel()
	j := newJob(t, 20)
	digest, head := j.unbroken(), checkpoint.Path(j.folder, 20)
	part := strings.TrimSuffix(head, ".h5") + ".parts/part-0001.h5"
	flip := func(path string) error {
		contents := testkit.Must(os.ReadFile(path))
		contents[len(contents)/2] ^= 4
		return os.WriteFile(path, contents, 0o600)
	}
	j.start(mpich(t, 2)).exits(0)
	for _, test := range []struct {
		file, message string
		damage        func(path string) error
	}{
		{head, "truncated", func(path string) error { return os.Truncate(path, 1000) }},
		{part, "corrupt", flip},
		{part, "missing", os.Remove},
	} {
		testkit.Check(t, test.damage(test.file))
		j.start(mpich(t, 2), "--resume").exits(0).saysOnce("note:", test.file, test.message, "going back to "+checkpoint.Path(j.folder, 16))
		j.finished(digest)
	}
	for _, path := range testkit.Must(checkpoint.List(j.folder)) {
		testkit.Check(t, flip(path))
	}
	j.start(nil, "--resume").exits(exitFailed).saysOnce("rtempi:", "no checkpoint", "--force")
}

// A limit on the size of files fails a write in the same place as a full disk does.
func TestAFailedWriteLeavesTheLastCheckpoint(t *testing.T) {
	t.Parallel()
	j := newJob(t, 5)
	j.start(nil).exits(0)
	j.steps = 20
	for _, size := range []string{"3000", "300000"} {
		j.start(launcher{testkit.Tool(t, "prlimit"), "--fsize=" + size}, "--resume").exits(exitFailed).saysOnce("rtempi:", "cannot write", "too large", "--resume")
	}
	if parts := testkit.Must(filepath.Glob(j.folder + "/checkpoint-*")); len(parts) != 2 || j.newestCheckpoint() != checkpoint.Path(j.folder, 5) {
		t.Errorf("the folder has %v", parts)
	}
	j.start(nil, "--resume").exits(0)
	j.finished(j.unbroken())
}

func TestScalingStudies(t *testing.T) {
	t.Parallel()
	l := mpich(t, 1)
	for _, study := range []string{"strong", "weak"} {
		folder := t.TempDir()
		output := launcher(nil).start(t, "bench", study, example("lattice"), "-o", folder, "--set", "mesh.cells=7", "--set", "time.end=0.1",
			"--repeat", "1", "--model", "4", "--launcher", strings.Join(l[:len(l)-2], " ")).exits(0).stdout.String()
		for _, file := range []string{".json", ".csv", ".png", "-model.json", "-model.csv", "-model.png"} {
			if !exists(filepath.Join(folder, study+file)) || !strings.Contains(output, "A model, not a measurement") {
				t.Errorf("%s%s is missing from\n%s", study, file, output)
			}
		}
	}
}
