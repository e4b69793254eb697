import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { project, start } from './command.js';
import { namespace } from './hosts.js';

function configuration(folder) {
  const host = hostname().split('.')[0];
  return `
ClusterName=test
SlurmctldHost=${host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket=${folder}/munge.socket
StateSaveLocation=${folder}
SlurmdSpoolDir=${folder}
SlurmctldPidFile=${folder}/slurmctld.pid
SlurmdPidFile=${folder}/slurmd.pid
SlurmctldLogFile=${folder}/slurmctld.log
SlurmdLogFile=${folder}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
SlurmdParameters=config_overrides
NodeName=${host} NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=ALL Default=YES State=UP
`;
}

async function until(isReady, explain) {
  for (let tries = 0; !(await isReady()); tries++) {
    if (tries === 150) throw new Error(explain());
    await delay(200);
  }
}

/** A Slurm cluster of one node, with a key of its own, in a network namespace of its own. */
export async function startSlurm() {
  const folder = project();
  const file = (name) => join(folder, name);
  writeFileSync(file('slurm.conf'), configuration(folder));
  writeFileSync(file('munge.key'), randomBytes(128), { mode: 0o600 });
  const env = { SLURM_CONF: file('slurm.conf') };
  const { holder, enter, ip } = await namespace();
  // Slurm resolves no address on a host that has only 127.0.0.1.
  ip('link set lo up', 'address add 127.0.0.2/8 dev lo');
  const inside = (words) => [enter[0], [enter[1], ...words]];
  const daemons = [];
  const startDaemon = (...words) => {
    const daemon = spawn(...inside(words), { env: { ...process.env, ...env }, stdio: 'ignore' });
    daemons.push({ daemon, ended: once(daemon, 'exit') });
  };
  const stop = async () => {
    for (const { daemon, ended } of daemons.reverse()) {
      daemon.kill();
      await ended;
    }
    holder.stdin.end();
  };

  try {
    const files = ['key', 'pid', 'seed'].map((kind) => `--${kind}-file=${file(`munge.${kind}`)}`);
    // --force, since the folder is private and munged wants its socket open to all users.
    startDaemon('munged', '--foreground', '--force', `--socket=${file('munge.socket')}`, ...files);
    await until(
      () => existsSync(file('munge.socket')),
      () => 'munged did not start',
    );
    startDaemon('slurmctld', '-D');
    startDaemon('slurmd', '-D');
    const state = () => start(...inside(['sinfo', '-h', '-o', '%t']), { env }).result;
    await until(
      async () => (await state()).stdout.trim() === 'idle',
      () => ['slurmctld.log', 'slurmd.log'].map((log) => readFileSync(file(log), 'utf8')).join(''),
    );
  } catch (error) {
    await stop();
    throw error;
  }
  return { stop, run: (words, cwd) => start(...inside(['srun', ...words]), { cwd, env }).result };
}
