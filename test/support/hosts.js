import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { project, start } from './command.js';

const SUBNET = '10.77.0';

/** A new network namespace, which lasts until `holder` ends, and that ends with this process. */
export async function namespace() {
  const holder = spawn('unshare', ['--net', 'sh', '-c', 'echo; exec cat'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const [outcome] = await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]);
  if (typeof outcome === 'number') throw new Error('making a network namespace needs root');
  const enter = ['nsenter', `--net=/proc/${holder.pid}/ns/net`];
  const ip = (...commands) =>
    execFileSync(enter[0], [enter[1], 'ip', '-batch', '-'], { input: commands.join('\n') });
  return { holder, enter, ip };
}

/**
 * Network namespaces that stand in for hosts, named a, b, c. They have no route to anywhere else.
 * Each has the link `data`, and `control` for hydra, which runs beside the two bridges.
 */
export async function makeHosts(count) {
  const head = await namespace();
  const hosts = new Map();
  const bridges = ['data', 'control'];
  head.ip(
    'link set lo up',
    ...bridges.flatMap((name) => [`link add ${name} type bridge`, `link set ${name} up`]),
    `address add ${SUBNET}.254/25 dev control`,
  );
  for (const [index, name] of [...'abc'.slice(0, count)].entries()) {
    const host = await namespace();
    hosts.set(name, host);
    for (const [network, bridge] of bridges.entries()) {
      const port = `${bridge}-${name}`;
      head.ip(
        `link add ${port} type veth peer name ${bridge} netns ${host.holder.pid}`,
        `link set ${port} master ${bridge} up`,
      );
      const address = `${SUBNET}.${128 * network + index + 1}/25`;
      host.ip(`address add ${address} dev ${bridge}`, `link set ${bridge} up`, 'link set lo up');
    }
  }

  // Hydra calls it as it would call rsh: with a host, and then a command line.
  const cases = [...hosts].map(
    ([name, { enter }]) => `${name}) exec ${enter.join(' ')} sh -c "$*";;`,
  );
  const script = [
    '#!/bin/sh',
    'host=${1#host-}; shift',
    'case $host in',
    ...cases,
    'esac',
    'exit 1',
  ];
  const shell = join(project({ 'enter.sh': script.join('\n') }), 'enter.sh');
  chmodSync(shell, 0o755);

  return {
    /** `layout` is as in `a:2,b:1`. Further ranks go round again. */
    start(layout, ranks, args, { mca, env, ...options } = {}) {
      // The hosts share this machine's CPUs, which they cannot know.
      const settings = { btl_tcp_if_include: 'data', mpi_spin_microseconds: 0, ...mca };
      const variables = Object.entries(settings).map(([name, value]) => [
        `TSMPI_MCA_${name}`,
        value,
      ]);
      const [command, ...words] = [
        ...head.enter,
        ...['mpirun.mpich', '-launcher', 'rsh', '-launcher-exec', shell],
        ...['-localhost', `${SUBNET}.254`, '-hosts', layout.replace(/[a-c]/g, 'host-$&')],
        ...['-n', String(ranks), process.execPath, ...args],
      ];
      const all = { ...Object.fromEntries(variables), ...env };
      return start(command, words, { timeout: 400_000, ...options, env: all });
    },
    /** Packets vanish, as when a switch fails: the host's own link stays up. */
    cut: (name) => head.ip(`link set data-${name} nomaster`),
    mend: (name) => head.ip(`link set data-${name} master data`),
    /** Whether packets vanish between these hosts, while they still reach the others. */
    isolate(names, isOn) {
      const state = isOn ? 'on' : 'off';
      head.ip(...names.map((name) => `link set data-${name} type bridge_slave isolated ${state}`));
    },
    close() {
      for (const { holder } of [head, ...hosts.values()]) holder.stdin.end();
    },
  };
}

/** What a job printed, which must have ended well and in silence. */
export async function outputOf({ result }) {
  const { status, stdout, stderr } = await result;
  expect({ status, stderr }, stdout).to.deep.equal({ status: 0, stderr: '' });
  return stdout;
}

/** Waits until a global pattern has matched so many times, and fails if the job ends first. */
export async function untilPrinted({ child, output, result }, pattern, times, stream = 'stdout') {
  const ended = result.then(() => 'ended');
  while ((output[stream].match(pattern) ?? []).length < times) {
    const outcome = await Promise.race([once(child[stream], 'data'), ended]);
    expect(outcome, output.stdout + output.stderr).not.to.equal('ended');
  }
}
