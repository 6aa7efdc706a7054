#!/usr/bin/env bash
# Runs array.sh and mpi.sh under a real single-node Slurm, has each requeue itself, and compares the draws with a plain run.
# It installs Debian's packages where they are missing, and needs root or sudo. Slurm runs in namespaces of its own, with
# no network but loopback and its state in a temporary folder, so it meets no other Slurm and nothing outlives the script.
set -euo pipefail
cd "$(dirname "$0")/../.."
source .ci/mpi.sh

if [[ ${1:-} != --inside ]]; then
	need_openmpi
	install_packages slurm-wlm munge iproute2
	dir=$(mktemp -d)
	trap 'rm -rf "$dir"' EXIT
	CGO_ENABLED=0 go build -o "$dir/plain" ./cmd/uqsa-go
	CGO_ENABLED=1 go build -tags mpi -o "$dir/parallel" ./cmd/uqsa-go
	sudo=()
	((EUID == 0)) || sudo=(sudo)
	"${sudo[@]}" unshare --net --uts --pid --mount-proc --kill-child scripts/slurm/try.sh --inside "$dir"
	exit
fi

scripts=$PWD/scripts/slurm programs=$2 dir=$(mktemp -d)
finish() {
	(($? == 0)) || tail -n 20 "$dir"/*.log "$dir"/*.out >&2 || true
	rm -rf "$dir"
}
trap finish EXIT # the daemons end with this shell, the first process of their namespace
cd "$dir"
chmod 755 . # munged insists
unset "${!SLURM_@}" "${!SBATCH_@}"
export SLURM_CONF=$dir/slurm.conf

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # with 127.0.0.1 alone, getaddrinfo takes IPv4 for absent
mkdir state spool
cat >slurm.conf <<EOF
ClusterName=try
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$dir/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
JobCompType=jobcomp/filetxt
JobCompLoc=$dir/jobs.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=3
PartitionName=all Nodes=localhost Default=YES
EOF

# await runs a command until it succeeds, for two minutes at most.
await() {
	local limit=$((SECONDS + 120))
	until "$@"; do
		((SECONDS < limit)) || { echo "gave up waiting for: $*" >&2 && return 1; }
		sleep 0.1
	done
}
node_is_idle() { [[ $(sinfo -h -o %t) == idle ]]; }
queue_is_empty() { [[ -z $(squeue -h) ]]; }

mungekey --create --keyfile munge.key
munged --foreground --socket "$dir/munge.socket" --key-file "$dir/munge.key" \
	--pid-file "$dir/munged.pid" --seed-file "$dir/munge.seed" >munged.log 2>&1 &
await test -S munge.socket
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &
await node_is_idle

"$programs/plain" init enzyme >/dev/null

# try NAME PROGRAM TASK SBATCH_OPTION FLAGS... submits NAME.sh, and sends it the signal of the time limit once it has draws.
try() {
	local name=$1 program=$2 task=$3 option=$4 job
	shift 4
	"$programs/plain" sample enzyme/config.toml --quiet --out "$name-plain" "$@" >/dev/null
	job=$(UQSA_GO=$programs/$program sbatch --parsable "$option" "$scripts/$name.sh" enzyme/config.toml --out "$name" "$@")
	await test -s "$name/chains/chain-2.csv"
	scancel --batch --signal=USR1 "$job$task"
	await queue_is_empty
	scontrol show job "$job$task" | grep 'Restarts=1.*ExitCode=0:0'
	diff -rq "$name-plain/chains" "$name/chains"
	"$programs/plain" summary "$name" >/dev/null
	echo "$name.sh: requeued once, and the draws are those of a plain run"
}

try array plain _2 --array=1-2 --chains 2 --draws 15000
try mpi parallel "" --ntasks=3 --chains 2 --temperatures 3 --warmup 200 --draws 3000
