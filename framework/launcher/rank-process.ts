import { moduleUrl } from '../base/package-root.js';
import {
  RANK_VARIABLE,
  type RankMessage,
  rankEnvironment,
  type RankStart,
} from '../boot/control-protocol.js';
import { encodeMessage, readMessages } from '../boot/json-lines.js';
import { withAffinity } from '../topology/cpus.js';
import { type Child, startChild } from './child.js';
import type { JobPlan } from './plan.js';
import type { MessageListener, Rank } from './rank.js';

function startNode(plan: JobPlan, rank: number): Child {
  const { entry } = plan;
  const start: RankStart = { rank, size: plan.ranks, launcherPid: process.pid, entry };
  const preloads = entry.needsLoader ? ['preload', 'typescript'] : ['preload'];
  const imports = preloads.flatMap((name) => ['--import', moduleUrl(name)]);
  return startChild(plan, {
    args: [...imports, entry.file, ...(plan.options.args ?? [])],
    env: { [RANK_VARIABLE]: JSON.stringify(start), ...rankEnvironment(start) },
    readsInput: rank === 0,
  });
}

/** Starts each rank as a child process. */
export function* startRankProcesses(plan: JobPlan, listener: MessageListener): Iterable<Rank> {
  for (let rank = 0; rank < plan.ranks; rank++) {
    const cpus = plan.bindings?.[rank];
    const child = cpus ? withAffinity(cpus, () => startNode(plan, rank)) : startNode(plan, rank);
    readMessages<RankMessage>(child.control, (message) => listener(rank, message));
    yield {
      stdout: child.output(1),
      stderr: child.output(2),
      ended: child.ended,
      send: (message) => void child.control.write(encodeMessage(message)),
      signal: child.signal,
    };
  }
}
