package main

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/rtempi/rtempi/internal/testkit"
)

func TestTheQuickFormWritesEveryTableAndFigure(t *testing.T) {
	folder := t.TempDir()
	testkit.Check(t, reproduce(folder, true, nil))
	for pattern, count := range map[string]float64{"*.png": 12, "*.csv": 9, "runs-*": 0} {
		testkit.Near(t, "the files "+pattern, float64(len(testkit.Must(filepath.Glob(filepath.Join(folder, pattern))))), count, 0)
	}
	table := testkit.Must(os.ReadFile(filepath.Join(folder, "6.2-table-1.csv")))
	if thirdOrder := regexp.MustCompile(`(?m)^P2 [^,]+,576,[^,]+,(2\.9|3\.0)`); len(thirdOrder.FindAll(table, -1)) != 3 {
		t.Errorf("got\n%s", table)
	}
}
