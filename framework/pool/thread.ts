import { Worker } from 'node:worker_threads';
import { messageOf } from '../base/errors.js';
import { parseFlags } from '../launcher/node-flags.js';
import type { JobPlan } from '../launcher/plan.js';
import type { Ending, Rank } from '../launcher/rank.js';

const HEAP_LIMIT = /^--max[-_]old[-_]space[-_]size=(\d+)$/;

function startWorker({ entry, env, execArgv, options }: JobPlan): Worker {
  const limit = execArgv.map((flag) => HEAP_LIMIT.exec(flag)?.[1]).findLast(Boolean);
  const withFlags = (flags: readonly string[]): Worker =>
    new Worker(entry.file, {
      env: Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined)),
      execArgv: flags.filter((flag) => !HEAP_LIMIT.test(flag)),
      resourceLimits: limit === undefined ? undefined : { maxOldGenerationSizeMb: Number(limit) },
    });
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
export function startThread(plan: JobPlan): Pick<Rank, 'ended' | 'send' | 'signal'> {
  const worker = startWorker(plan);
  let failure: unknown;
  worker.on('error', (error) => (failure = error));
  const ended = new Promise<Ending>((resolve) => {
    worker.on('exit', (status) => resolve({ status, failure }));
  });
  worker.unref();
  return { ended, send() {}, signal: () => void worker.terminate() };
}
