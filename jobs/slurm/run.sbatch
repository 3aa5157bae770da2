#!/bin/bash
# An rtempi run that checkpoints before the time limit and requeues itself until it is done.
# Submit it with sbatch. To end it for good, use scancel.
{{template "allocation" .}}
#SBATCH --signal=USR1@{{.Margin}}
#SBATCH --requeue
#SBATCH --open-mode=append
{{template "work" .}}

summary() { cat "$results/summary.json" 2>/dev/null; }
before=$(summary)

# Some versions of srun do not inherit --cpus-per-task. --walltime stands in if the signal is lost.
srun {{with .MPI}}--mpi={{.}} {{end}}--cpus-per-task={{.Threads}} --kill-on-bad-exit=1 \
  "$program" run "$deck" -o "$results" "${settings[@]}" --resume --threads {{.Threads}} --walltime {{.Walltime}}s &
step=$!
trap 'signalled=1; kill -USR1 "$step" 2>/dev/null' USR1
signalled=1
while ((signalled)); do
  signalled=0
  wait "$step"
  status=$?
done

# A stopped run exits with 75, but srun may kill a rank that is slow to follow and report that instead.
after=$(summary)
if ((status == 75)) || [[ $after != "$before" && $after == *'"status": "stopped"'* ]]; then
  echo "Requeueing job $SLURM_JOB_ID"
  scontrol requeue "$SLURM_JOB_ID"
  exit
fi
# srun can report success for tasks that it failed to launch.
if ((status == 0)) && [[ $after != *'"status": "finished"'* ]]; then
  echo "The run has not finished; submit this script again" >&2
  exit 1
fi
exit "$status"
