package main

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/rtempi/rtempi/internal/testkit"
)

// cluster is a real Slurm with one node, on loopback, in a folder of its own.
type cluster struct {
	t      *testing.T
	folder string
}

const slurmConfiguration = `ClusterName=test
SlurmctldHost=HOST(127.0.0.1)
SlurmctldPort=%d
SlurmdPort=%d
SlurmUser=USER
SlurmdUser=USER
AuthType=auth/munge
AuthInfo=socket=FOLDER/munge.socket,cred_expire=5
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
StateSaveLocation=FOLDER
SlurmdSpoolDir=FOLDER/spool
SlurmctldPidFile=FOLDER/slurmctld.pid
SlurmdPidFile=FOLDER/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
NodeName=HOST NodeAddr=127.0.0.1 CPUs=4 State=UNKNOWN
PartitionName=all Nodes=ALL Default=YES State=UP
`

func freePort(t *testing.T) int {
	t.Helper()
	listener := testkit.Must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))
	defer func() { testkit.Check(t, listener.Close()) }()
	return testkit.Must(net.ResolveTCPAddr("tcp", listener.Addr().String())).Port
}

func startCluster(t *testing.T) cluster {
	t.Helper()
	// The path of a socket must be short.
	c := cluster{t, testkit.Must(os.MkdirTemp("", "slurm"))}
	t.Cleanup(func() { testkit.Check(t, os.RemoveAll(c.folder)) })
	host, _, _ := strings.Cut(testkit.Must(os.Hostname()), ".")
	configuration := strings.NewReplacer("HOST", host, "USER", testkit.Must(user.Current()).Username, "FOLDER", c.folder).
		Replace(fmt.Sprintf(slurmConfiguration, freePort(t), freePort(t)))
	testkit.Check(t, os.WriteFile(c.folder+"/slurm.conf", []byte(configuration), 0o600))
	testkit.Check(t, os.WriteFile(c.folder+"/munge.key", []byte(rand.Text()+rand.Text()), 0o600))
	c.start("munged", "--foreground", "--force", "--key-file="+c.folder+"/munge.key", "--socket="+c.folder+"/munge.socket",
		"--pid-file="+c.folder+"/munge.pid", "--seed-file="+c.folder+"/munge.seed")
	until(t, "munge", func() bool { return exists(c.folder + "/munge.socket") })
	c.start("slurmctld", "-D")
	c.start("slurmd", "-D")
	until(t, "an idle node", func() bool { return c.ask("sinfo", "-h", "-o", "%t") == "idle" })
	t.Cleanup(func() {
		c.ask("scancel", "--partition=all")
		until(t, "the jobs to end", func() bool { return c.ask("squeue", "-h") == "" })
	})
	return c
}

func (c cluster) start(tool string, arguments ...string) *process {
	c.t.Helper()
	if path := "/usr/sbin/" + tool; exists(path) {
		tool = path
	}
	return start(c.t, append([]string{
		"env", "-C", c.folder, "SLURM_CONF=" + c.folder + "/slurm.conf", "OMPI_MCA_btl=self,vader", "UCX_TLS=self,sm", testkit.Tool(c.t, tool),
	}, arguments...)...)
}

// ask returns what a command prints, whether or not it fails.
func (c cluster) ask(tool string, arguments ...string) string {
	p := c.start(tool, arguments...)
	_ = p.Wait()
	return strings.TrimSpace(p.stdout.String())
}

// submit checks and submits the script that rtempi slurm prints, and returns the job's number.
func (c cluster) submit(arguments ...string) string {
	c.t.Helper()
	script := launcher(nil).start(c.t, append([]string{"slurm", "--name", "job"}, arguments...)...).exits(0).stdout.Bytes()
	testkit.Check(c.t, os.WriteFile(c.folder+"/job.sh", script, 0o600))
	c.start("shellcheck", "job.sh").exits(0)
	return strings.TrimSpace(c.start("sbatch", "--parsable", "job.sh").exits(0).stdout.String())
}

func (c cluster) log(id string) string {
	contents, _ := os.ReadFile(c.folder + "/job-" + id + ".log") // it comes when the job starts
	return string(contents)
}

func (c cluster) waitFor(id, pattern string) {
	c.t.Helper()
	until(c.t, pattern, func() bool {
		state := c.ask("scontrol", "show", "job", id)
		if strings.Contains(state, "JobState=FAILED") {
			c.t.Fatalf("the job failed:\n%s", c.log(id))
		}
		return regexp.MustCompile(pattern).MatchString(state)
	})
}

func TestARealSlurm(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	j := newJob(t, 200)
	j.folder = filepath.Join(filepath.Dir(j.folder), `it's a "$(folder)" 100%`)
	id := c.submit(append([]string{example("lattice"), "-o", j.folder, "--ranks-per-node", "2", "--threads", "2", "--time", "1h"}, j.settings()...)...)
	until(t, "the first step", func() bool { return strings.Contains(c.log(id), "step 1,") || strings.Contains(c.log(id), "rtempi:") })
	c.start("scancel", "--signal=USR1", id).exits(0)
	c.waitFor(id, `JobState=PENDING.*\n.*Restarts=1`)
	// Slurm holds a requeued job until its credential has expired, which cred_expire makes short.
	c.waitFor(id, "JobState=COMPLETED")
	if log := c.log(id); !strings.Contains(log, "by SIGUSR1") || !strings.Contains(log, "resuming after step") || !strings.Contains(log, "2 ranks × 2 threads") {
		t.Errorf("the log is\n%s", log)
	}
	j.finished(j.unbroken())

	folder := t.TempDir()
	c.waitFor(c.submit(example("pulse"), "-o", folder, "--ranks-per-node", "2", "--mpi", "pmi2", "--study", "strong", "--set", "time.end=0.002"), "JobState=COMPLETED")
	if table := string(testkit.Must(os.ReadFile(folder + "/strong.csv"))); !strings.Contains(table, "\n2,1,80,") {
		t.Errorf("the study gave\n%s", table)
	}
	c.start("srun", "-n", "2", testkit.Tool(t, "rtempi"), "version").exits(exitBadInput).saysOnce("rtempi:", "--mpi=pmix")
}
