package slurm

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/rtempi/rtempi/internal/testkit"
)

func TestBashReadsAQuotedTextBack(t *testing.T) {
	bash := testkit.Tool(t, "bash")
	testkit.Property(t, func(t *rapid.T, _ *rand.Rand) {
		text := strings.Join(rapid.SliceOf(rapid.SampledFrom([]string{"a", " ", "'", `"`, `\`, "$x", "`", "\n", "\r", "*", "µ", "\xff", "#", "!"})).Draw(t, "text"), "")
		if echoed, err := exec.Command(bash, "-c", "printf %s "+quote(text)).Output(); err != nil || string(echoed) != text {
			t.Errorf("got %q, %v", echoed, err)
		}
	})
}

func TestScriptsPassShellcheckWithAnyPaths(t *testing.T) {
	a := Allocation{Name: "a job\n#SBATCH x", Nodes: 2, RanksPerNode: 3, Threads: 4, Time: 90 * time.Minute, Modules: []string{"mpi/4"}, Options: []string{"--mem=0"}}
	w := Work{Program: "/opt/my tools/rtempi", Deck: `/it's/$HOME/“x”\`, Folder: "~/a\nb", Assignments: []string{"title=`x`"}}
	for want, script := range map[string]string{
		"--signal=USR1@540": testkit.Must(RunScript(a, w, 0)), "--ranks 1,2,4,6 ": testkit.Must(StudyScript(a, w, "weak")),
	} {
		path := filepath.Join(t.TempDir(), "job.sh")
		testkit.Check(t, os.WriteFile(path, []byte(script), 0o600))
		output, err := exec.Command(testkit.Tool(t, "shellcheck"), path).CombinedOutput()
		if err != nil || !strings.Contains(script, want) || !strings.Contains(script, "--job-name=a-job-SBATCH-x\n") || !strings.Contains(script, "--time=1:30:00") {
			t.Errorf("%s\n%s", script, output)
		}
	}
}
