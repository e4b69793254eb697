// The workloads of a pool. The arguments after the pipes are the contestant, its workers and its module.
import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { isMainThread, parentPort, Worker } from 'node:worker_threads';
import type { Opening } from '../protocol.js';
import { compute } from './pool-tasks.js';
import { serve, type Trial } from './serve.js';

const TASKS = new URL('./pool-tasks.js', import.meta.url);
/** Rounds of `compute`, which take about 0.3 ms on average. */
const UNEVEN = { least: 20_000, spread: 560_000 };
/** The peers are quickest with this many tasks in a worker's queue, where there are many tasks. */
const PEERS_DEPTH = 32;

const [contestant, workerCount, library] = process.argv.slice(3);
const workers = Number(workerCount);

interface AnyPool {
  run(name: string, argument?: unknown): Promise<unknown>;
  alloc?(type: Float64ArrayConstructor, length: number): Float64Array;
  close(): Promise<void>;
}

interface PeerPool {
  run(argument: unknown, options: { name: string }): Promise<unknown>;
  destroy(): Promise<void>;
}

async function startPool(window: number): Promise<AnyPool> {
  if (library === undefined) {
    const { createPool } = await import('tsmpi/pool');
    const pool = await createPool(TASKS, { workers, threads: contestant === 'threads' });
    return {
      run: (name, argument) => pool.run(name, [argument]),
      alloc: (type, length) => pool.alloc(type, length),
      close: () => pool.close(),
    };
  }
  const { default: Peer } = (await import(library)) as {
    default: new (options: object) => PeerPool;
  };
  const pool = new Peer({
    filename: TASKS.href,
    minThreads: workers,
    maxThreads: workers,
    concurrentTasksPerWorker: window > 1 ? PEERS_DEPTH : 1,
    recordTiming: false,
  });
  return { run: (name, argument) => pool.run(argument, { name }), close: () => pool.destroy() };
}

function roundsOf(task: number): number {
  return UNEVEN.least + ((Math.imul(task, 0x9e3779b1) >>> 0) % UNEVEN.spread);
}

/** A step returns a check of its result, which is made outside the timing. */
function trialOf(step: (call: number) => Promise<() => boolean>, end: () => unknown): Trial {
  return {
    async timeBatch(calls) {
      const start = performance.now();
      for (let call = 0; call < calls; call++) await step(call);
      return ((performance.now() - start) / calls) * 1000;
    },
    async check() {
      const right = (await step(0))();
      await end();
      return { right };
    },
  };
}

function areUnevenResults(results: ArrayLike<unknown>): boolean {
  return Array.from(results).every((result, task) => result === compute(roundsOf(task)));
}

const startAndFirstTask: Trial = {
  async timeBatch(calls) {
    let milliseconds = 0;
    for (let call = 0; call < calls; call++) {
      const start = performance.now();
      const pool = await startPool(1);
      await pool.run('empty');
      milliseconds += performance.now() - start;
      await pool.close();
    }
    return (milliseconds / calls) * 1000;
  },
  async check() {
    const pool = await startPool(1);
    return { right: (await pool.run('echo', 1).finally(() => pool.close())) === 1 };
  },
};

async function open({ workload, length, window, buffers }: Opening): Promise<Trial> {
  if (workload === 'pool-start') return startAndFirstTask;
  const pool = await startPool(window);
  const array =
    (buffers === 'heap' && pool.alloc?.(Float64Array, length)) || new Float64Array(length);
  const all = (run: (task: number) => Promise<unknown>): Promise<unknown[]> =>
    Promise.all(Array.from({ length: window }, (_, task) => run(task)));
  const steps: Record<string, (call: number) => Promise<() => boolean>> = {
    task: () => pool.run('empty').then((result) => () => result === undefined),
    async 'task-burst'() {
      const results = await all(() => pool.run('empty'));
      return () => results.every((result) => result === undefined);
    },
    async 'task-array'(call) {
      array[call % length] = call + 1;
      const result = await pool.run('echo', array);
      return () => isDeepStrictEqual(result, array);
    },
    async 'task-uneven'() {
      const results = await all((task) => pool.run('compute', roundsOf(task)));
      return () => areUnevenResults(results);
    },
  };
  return trialOf(steps[workload], () => pool.close());
}

/** Threads that take the uneven tasks from a counter, and so do nothing but work. */
function openBare({ window }: Opening): Trial {
  const threads = Array.from({ length: workers }, () => new Worker(new URL(import.meta.url)));
  const step = async (): Promise<() => boolean> => {
    const [next, results] = [1, window].map((n) => new Int32Array(new SharedArrayBuffer(4 * n)));
    for (const thread of threads) thread.postMessage([next, results]);
    await Promise.all(threads.map((thread) => once(thread, 'message')));
    return () => areUnevenResults(results);
  };
  return trialOf(step, () => Promise.all(threads.map((thread) => thread.terminate())));
}

if (isMainThread) {
  await serve(0, contestant === 'bare-threads' ? openBare : open);
  process.exit(0);
}
parentPort!.on('message', ([next, results]: Int32Array[]) => {
  for (let task; (task = Atomics.add(next, 0, 1)) < results.length;) {
    results[task] = compute(roundsOf(task));
  }
  parentPort!.postMessage('done');
});
