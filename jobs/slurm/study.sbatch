#!/bin/bash
# A {{.Study}} scaling study of rtempi. Each run is a job step of this allocation. Submit it with sbatch.
{{template "allocation" .}}
#SBATCH --exclusive
{{template "work" .}}

exec "$program" bench {{.Study}} "$deck" -o "$results" "${settings[@]}" \
  --ranks {{.Ranks}} --threads {{.Threads}} --launcher 'srun{{with .MPI}} --mpi={{.}}{{end}}' --ranks-per-node {{.RanksPerNode}}
