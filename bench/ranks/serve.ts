import { closeSync, openSync, readSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { type Opening, type Reply, REPLY_PIPE } from '../protocol.js';

const LEAST_TELLING_WAIT_MILLISECONDS = 50;

/** A cell that is open on this rank. */
export interface Trial {
  /** Returns microseconds per call. */
  timeBatch(calls: number, computeMicroseconds: number): number | Promise<number>;
  check(): Reply | Promise<Reply>;
}

/** A plain open would block for ever if the driver had died; this way the first read sees the end. */
function openCommands(path: string): number {
  const writer = openSync(path, 'r+');
  const reader = openSync(path, 'r');
  closeSync(writer);
  return reader;
}

/** Blocks for the next command, and notices a thread of ours that spins meanwhile. */
function readCommand(pipe: number): { words: string[]; restless?: number } | undefined {
  const line = Buffer.alloc(256);
  const [start, usage] = [performance.now(), process.cpuUsage()];
  const length = readSync(pipe, line);
  if (length === 0) return undefined;
  const waited = performance.now() - start;
  const { user, system } = process.cpuUsage(usage);
  const spun = waited > LEAST_TELLING_WAIT_MILLISECONDS && (user + system) / 1000 > waited / 2;
  const words = line.toString('utf8', 0, length).trim().split(' ');
  return { words, restless: spun ? process.pid : undefined };
}

async function timeBatches(trial: Trial, words: string[]): Promise<Reply> {
  const [calls, batches, computeMicroseconds] = words.map(Number);
  const times: number[] = [];
  while (times.length < batches) times.push(await trial.timeBatch(calls, computeMicroseconds));
  return { times };
}

/** Obeys the driver until it closes the pipe. */
export async function serve(
  rank: number,
  open: (opening: Opening) => Trial | Promise<Trial>,
): Promise<void> {
  const folder = process.argv[2];
  const commands = openCommands(join(folder, String(rank)));
  const replies = openSync(join(folder, REPLY_PIPE), 'r+');
  let trial: Trial | undefined;
  writeSync(replies, '{}\n');
  for (let command; (command = readCommand(commands));) {
    const [verb, ...words] = command.words;
    let reply: Reply = {};
    if (verb === 'open') {
      const [workload, length, window, buffers, data, compute] = words;
      const sizes = { length: Number(length), window: Number(window) };
      trial = await open({ workload, ...sizes, buffers, data, compute });
    } else if (verb === 'run') {
      reply = await timeBatches(trial!, words);
    } else {
      reply = await trial!.check();
      trial = undefined;
    }
    writeSync(replies, `${JSON.stringify({ ...reply, restless: command.restless })}\n`);
  }
}
