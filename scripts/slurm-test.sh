#!/usr/bin/env bash
# Starts a Slurm of two nodes that listens on loopback only, tests the cluster command on it, and stops it. Needs root.
# With arguments, runs that command in place of the tests. It is not part of CI.
set -euo pipefail
cd "$(dirname "$0")/.."
source scripts/common.sh

((EUID == 0)) || { echo "Slurm's daemons need root. Run this with sudo." >&2 && exit 1; }
install_for_plugin slurmctld slurmd slurm-client munge python3-numpy
build build --target changeofsupport

home=$(mktemp -d)
daemons=()
stop() {
    scancel --me 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
export SLURM_CONF=$home/slurm.conf
trap stop EXIT

chmod 755 "$home"
mkdir "$home"/{state,n1,n2}
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=16817
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthInfo=socket=$home/munge.socket
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
StateSaveLocation=$home/state
SlurmctldPidFile=$home/slurmctld.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdSpoolDir=$home/%n
SlurmdPidFile=$home/%n.pid
SlurmdLogFile=$home/%n.log
NodeName=n1 NodeHostname=localhost NodeAddr=127.0.0.1 Port=16818 CPUs=1
NodeName=n2 NodeHostname=localhost NodeAddr=127.0.0.1 Port=16819 CPUs=1
PartitionName=all Nodes=n1,n2 Default=YES State=UP
END

# Waits up to a minute for a command to succeed.
await() {
    for _ in {1..120}; do
        "$@" && return
        sleep 0.5
    done
    tail "$home"/*.log "$home"/*.out >&2
    return 1
}

both_idle() {
    [[ $(sinfo --noheader --states=idle --format=%D 2>/dev/null) == 2 ]]
}

mungekey --create --keyfile "$home/munge.key"
munged --foreground --key-file "$home/munge.key" --socket "$home/munge.socket" --pid-file "$home/munge.pid" \
    --seed-file "$home/munge.seed" &>"$home/munged.out" &
daemons+=($!)
await test -S "$home/munge.socket"
slurmctld -D &>"$home/slurmctld.out" &
daemons+=($!)
for node in n1 n2; do
    slurmd -D -N "$node" &>"$home/$node.out" &
    daemons+=($!)
done
await both_idle

(($#)) || set -- /usr/bin/python3 -B tests/desktop/slurm_cluster.py -v Slurm
"$@"
