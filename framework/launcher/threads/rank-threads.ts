import { packagePath } from '../../base/package-root.js';
import { encodeMessage, readMessages } from '../../boot/json-lines.js';
import { startChild } from '../child.js';
import type { JobPlan } from '../plan.js';
import type { Ending, MessageListener, Rank } from '../rank.js';
import {
  type FromHost,
  HOST_VARIABLE,
  type HostStart,
  outputDescriptors,
  type ToHost,
} from './protocol.js';

/** Starts one host process, whose worker threads are the ranks. */
export function startRankThreads(plan: JobPlan, listener: MessageListener): Rank[] {
  const { ranks: size, entry, bindings } = plan;
  const start: HostStart = { size, launcherPid: process.pid, entry, bindings };
  const host = startChild(plan, {
    args: [packagePath('dist', 'thread-host.js'), ...(plan.options.args ?? [])],
    env: { [HOST_VARIABLE]: JSON.stringify(start) },
    readsInput: true,
    moreOutputs: size - 1,
  });
  const hostEnded = host.ended.then((ending) => ({ ...ending, subject: "the ranks' process" }));

  const settle: ((ending: Ending | Promise<Ending>) => void)[] = [];
  let running = size;
  readMessages<FromHost>(host.control, ({ rank, message }) => {
    if (message.type !== 'exit') return listener(rank, message);
    const ending = { status: message.status };
    if (--running > 0) return settle[rank](ending);
    // The job is not over while the host is left.
    settle[rank](hostEnded.then((ofHost) => (ending.status === 0 ? ofHost : ending)));
  });
  void hostEnded.then((ending) => settle.forEach((resolve) => resolve(ending)));

  return Array.from({ length: size }, (_, rank) => ({
    stdout: host.output(outputDescriptors(rank).stdout),
    stderr: host.output(outputDescriptors(rank).stderr),
    ended: new Promise((resolve) => (settle[rank] = resolve)),
    send: (message) => void host.control.write(encodeMessage({ rank, message } satisfies ToHost)),
    // Every rank is signalled together, and once is enough.
    signal: rank === 0 ? host.signal : () => {},
  }));
}
