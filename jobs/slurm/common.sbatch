{{define "allocation" -}}
#SBATCH --job-name={{.Name}}
#SBATCH --nodes={{.Nodes}}
#SBATCH --ntasks-per-node={{.RanksPerNode}}
#SBATCH --cpus-per-task={{.Threads}}
#SBATCH --time={{.Limit}}
#SBATCH --output=%x-%j.log
{{- with .Partition}}
#SBATCH --partition={{.}}
{{- end}}
{{- with .Account}}
#SBATCH --account={{.}}
{{- end}}
{{- range .Options}}
#SBATCH {{.}}
{{- end}}
{{- end}}

{{- define "work" -}}
# Whatever stands in quotes below is data.
# shellcheck disable=SC1003,SC1112,SC2016,SC2088
{{range .Modules}}
module load {{quote .}} || exit 1
{{- end}}
program={{quote .Program}}
deck={{quote .Deck}}
results={{quote .Folder}}
settings=({{range .Assignments}} --set {{quote .}}{{end}} )
{{- end}}
