import { moduleUrl, packagePath } from '../base/package-root.js';
import {
  RANK_VARIABLE,
  type RankMessage,
  rankEnvironment,
  type RankStart,
} from '../boot/control-protocol.js';
import { encodeMessage, readMessages } from '../boot/json-lines.js';
import { withAffinity } from '../topology/cpus.js';
import { type Child, startChild } from './child.js';
import { flagsOfProcess } from './rank-flags.js';
import type { JobPlan } from './plan.js';
import type { MessageListener, Rank } from './rank.js';

function startNode(plan: JobPlan, rank: number): Child {
  const { entry } = plan;
  const start: RankStart = { rank, size: plan.ranks, launcherPid: process.pid, entry };
  const loader = entry.needsLoader ? ['--import', moduleUrl('typescript')] : [];
  const flags = [
    '--require',
    packagePath('dist', 'preload.cjs'),
    ...loader,
    ...flagsOfProcess(plan, rank),
  ];
  return startChild(plan, {
    args: [...flags, entry.file, ...(plan.options.args ?? [])],
    env: { [RANK_VARIABLE]: JSON.stringify(start), ...rankEnvironment(start) },
    ranks: [rank],
  });
}

/** Starts each rank as a child process. */
export function* startRankProcesses(plan: JobPlan, listener: MessageListener): Iterable<Rank> {
  for (let rank = 0; rank < plan.ranks; rank++) {
    const cpus = plan.bindings?.[rank];
    const child = cpus ? withAffinity(cpus, () => startNode(plan, rank)) : startNode(plan, rank);
    readMessages<RankMessage>(child.control, (message) => listener(rank, message));
    yield {
      conduits: child.conduits[0],
      ended: child.ended,
      send: (message) => void child.control.write(encodeMessage(message)),
      signal: child.signal,
    };
  }
}
