import { MessageChannel, Worker, type WorkerOptions } from 'node:worker_threads';
import { messageOf } from '../base/errors.js';
import { packagePath } from '../base/package-root.js';
import { rankEnvironment, type RankMessage } from '../boot/control-protocol.js';
import { parseFlags } from '../launcher/node-flags.js';
import type { JobPlan } from '../launcher/plan.js';
import type { Ending, MessageListener, Rank } from '../launcher/rank.js';
import type { ThreadStart } from '../launcher/threads/protocol.js';
import { withInheritance } from '../native/portable/files.js';

export type Member = Pick<Rank, 'ended' | 'send' | 'signal'>;

const HEAP_LIMIT = /^--max[-_]old[-_]space[-_]size=(\d+)$/;

function startWorker(plan: JobPlan, file: string, given: WorkerOptions): Worker {
  const { env, execArgv, options, portable } = plan;
  const limit = execArgv.map((flag) => HEAP_LIMIT.exec(flag)?.[1]).findLast(Boolean);
  const common: WorkerOptions = {
    ...withInheritance(given, portable),
    env: Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined)),
    resourceLimits: limit === undefined ? undefined : { maxOldGenerationSizeMb: Number(limit) },
  };
  const withFlags = (flags: readonly string[]): Worker =>
    new Worker(file, { ...common, execArgv: flags.filter((flag) => !HEAP_LIMIT.test(flag)) });
  try {
    return withFlags(execArgv);
  } catch (error) {
    // Node refuses a thread the flags that hold for the whole process, as the inherited ones do.
    const refused = messageOf(error).split(/[,:] /);
    const isInForce = (word: string): boolean =>
      refused.includes(word) && !options.execArgv?.includes(word);
    return withFlags(
      parseFlags(execArgv).flatMap(({ words }) => (isInForce(words[0]) ? [] : words)),
    );
  }
}

/** Starts a pool's worker as a thread of this process. It is no rank, and has no launcher. */
export function startThread(
  plan: JobPlan,
  file = plan.entry.file,
  options: WorkerOptions = {},
): Member {
  const worker = startWorker(plan, file, options);
  let failure: unknown;
  worker.on('error', (error) => (failure = error));
  const ended = new Promise<Ending>((resolve) => {
    worker.on('exit', (status) => resolve({ status, failure }));
  });
  worker.unref();
  return { ended, send() {}, signal: () => void worker.terminate() };
}

/** Starts a team's ranks as threads of this process, with which alone the portable mode can share. */
export function* startOwnRankThreads(plan: JobPlan, listener: MessageListener): Iterable<Member> {
  const { entry, ranks: size } = plan;
  const configuration = JSON.stringify(plan.configuration);
  for (let rank = 0; rank < size; rank++) {
    const { port1, port2: port } = new MessageChannel();
    const identity = { rank, size, launcherPid: process.pid };
    const workerData: ThreadStart = { ...identity, entry, configuration, port, listening: null };
    const own = { ...plan, env: { ...plan.env, ...rankEnvironment(identity) } };
    const options = { workerData, transferList: [port] };
    const thread = startThread(own, packagePath('dist', 'thread-rank.js'), options);
    port1.on('message', (message: RankMessage) => listener(rank, message)).unref();
    yield { ...thread, send: (message) => port1.postMessage(message) };
  }
}
