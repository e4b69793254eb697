import { packagePath } from '../../base/package-root.js';
import { encodeMessage, readMessages } from '../../boot/json-lines.js';
import { startChild } from '../child.js';
import { OF_DEBUGGER, withoutFlags } from '../node-flags.js';
import type { JobPlan } from '../plan.js';
import { debuggerOf } from '../rank-flags.js';
import type { Ending, MessageListener, Rank } from '../rank.js';
import { type FromHost, HOST_VARIABLE, type HostStart, type ToHost } from './protocol.js';
import { isRelayed } from './signals.js';

/** Starts one host process, whose worker threads are the ranks. */
export function startRankThreads(plan: JobPlan, listener: MessageListener): Rank[] {
  const { ranks: size, entry, bindings, portable } = plan;
  const ranks = [...Array(size).keys()];
  const debuggers = ranks.map((rank) => debuggerOf(plan, rank) ?? null);
  const start: HostStart = { size, launcherPid: process.pid, entry, bindings, debuggers, portable };
  // Each thread opens its own debugger, whatever NODE_OPTIONS says.
  const noDebugger = debuggers[0] ? ['--no-inspect', '--no-inspect-brk'] : [];
  const flags = [...withoutFlags(plan.execArgv, OF_DEBUGGER), ...noDebugger];
  const host = startChild(plan, {
    args: [...flags, packagePath('dist', 'thread-host.js'), ...(plan.options.args ?? [])],
    env: { [HOST_VARIABLE]: JSON.stringify(start) },
    ranks,
  });
  const hostEnded = host.ended.then((ending) => ({ ...ending, subject: "the ranks' process" }));

  const settle: ((ending: Ending | Promise<Ending>) => void)[] = [];
  let running = size;
  readMessages<FromHost>(host.control, ({ rank, message }) => {
    if (message.type !== 'exit') return listener(rank, message);
    const { ending } = message;
    if (--running > 0) return settle[rank](ending);
    // The job is not over while the host is left.
    settle[rank](
      hostEnded.then((ofHost) => ('status' in ending && ending.status === 0 ? ofHost : ending)),
    );
  });
  void hostEnded.then((ending) => settle.forEach((resolve) => resolve(ending)));

  const tell = (message: ToHost): void => void host.control.write(encodeMessage(message));
  const signalHost: Rank['signal'] = (signal, reach) => {
    // A stopped process reads nothing.
    if (portable && isRelayed(signal) && signal !== 'SIGCONT') tell({ signal });
    else host.signal(signal, reach);
  };
  return ranks.map((rank) => ({
    conduits: host.conduits[rank],
    ended: new Promise((resolve) => (settle[rank] = resolve)),
    send: (message) => tell({ rank, message }),
    // Every rank is signalled together, and once is enough.
    signal: rank === 0 ? signalHost : () => {},
  }));
}
