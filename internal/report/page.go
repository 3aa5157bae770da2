package report

import (
	"cmp"
	_ "embed" // for the template
	"encoding/base64"
	"html/template"
	"io"
	"maps"
	"path"
	"slices"

	"github.com/rtempi/rtempi/internal/run"
)

//go:embed page.html
var pageSource string

var pageTemplate = template.Must(template.New("page").Parse(pageSource))

// Source returns the picture as a data URL.
func (p picture) Source() template.URL {
	return template.URL("data:image/" + path.Ext(p.Name)[1:] + ";base64," + base64.StdEncoding.EncodeToString(p.data))
}

// Wide says that the picture holds charts side by side.
func (p picture) Wide() bool { return p.Name == "cuts.png" || p.Name == "balance.png" }

func (p *plotter) writePage(w io.Writer) error {
	summary, err := p.summary()
	if err != nil {
		return err
	}
	page := struct {
		Title, Program, Deck, Size, Warning string
		Tables                              []table
		Pictures                            []picture
	}{Title: cmp.Or(p.Title(), "rtempi results"), Program: p.Program, Deck: p.Deck, Warning: p.Unfinished()}
	for _, wide := range []bool{false, true} {
		page.Pictures = append(page.Pictures, slices.DeleteFunc(slices.Clone(p.pictures), func(p picture) bool { return p.Wide() != wide })...)
	}
	if summary != nil {
		page.Size, page.Warning = describeSize(summary)+"; "+describeMachine(summary), cmp.Or(summary.Message, page.Warning)
		page.Tables = append(tablesOf(summary), placeTables(summary)...)
	}
	return pageTemplate.Execute(w, page)
}

func placeTables(u *run.Summary) []table {
	regions, boundaries := table{Heading: "Regions"}, table{Heading: "Boundaries"}
	for _, name := range slices.Sorted(maps.Keys(u.Regions)) {
		regions.add(name, "volume %.6g, mean %.6g", u.Regions[name].Volume, u.Regions[name].Mean)
	}
	for _, name := range slices.Sorted(maps.Keys(u.Boundaries)) {
		boundaries.add(name, "in %.6g, out %.6g", u.Boundaries[name].Inflow, u.Boundaries[name].Outflow)
	}
	return slices.DeleteFunc([]table{regions, boundaries}, func(t table) bool { return len(t.Rows) == 0 })
}
