// A thread's side of the memory files that keeper.ts holds.
import type { MessagePort, WorkerOptions } from 'node:worker_threads';
import { packagePath } from '../../base/package-root.js';
import { type Answer, type Line, type Request, type Requests, weighed } from './protocol.js';

const INHERITANCE = 'tsmpi.portable';
const PATIENCE_SECONDS = 120;

/** What a portable thread gives the threads that it starts. */
interface Inheritance {
  readonly line: Line;
  readonly reason: string;
}

const threads = process.getBuiltinModule('node:worker_threads');
const inheritance = (threads.workerData as { [INHERITANCE]?: Inheritance } | null)?.[INHERITANCE];
const mapped = new WeakSet<object>();
let own = inheritance?.line;

/** Why the thread that started this one is portable, if it is and shares its files. */
export const inheritedReason = inheritance?.reason;

function openLine(): [asking: Line, answering: Line] {
  const { port1, port2 } = new threads.MessageChannel();
  const isAnswered = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  return [
    { port: port1, isAnswered },
    { port: port2, isAnswered },
  ];
}

function startKeeper(): Line {
  const [asking, answering] = openLine();
  // It runs nothing of the program's, and so has none of its flags.
  const options = { workerData: answering, transferList: [answering.port], execArgv: [], env: {} };
  new threads.Worker(packagePath('dist', 'memory-keeper.js'), options).unref();
  return asking;
}

function post(request: Request, transfer: MessagePort[] = []): Line {
  own ??= startKeeper();
  own.port.postMessage(request, transfer);
  return own;
}

export function tell<Name extends keyof Requests>(
  name: Name,
  ...args: Parameters<Requests[Name]>
): void {
  post({ name, args, isAwaited: false });
}

/** Blocks for the answer. */
export function ask<Name extends keyof Requests>(
  name: Name,
  ...args: Parameters<Requests[Name]>
): ReturnType<Requests[Name]> {
  const { port, isAnswered } = post({ name, args, isAwaited: true });
  // In steps, since a clock would count the time for which the job was suspended.
  for (let seconds = 0; Atomics.exchange(isAnswered, 0, 0) === 0; seconds++) {
    if (seconds === PATIENCE_SECONDS) throw new Error('the thread that keeps it does not answer');
    Atomics.wait(isAnswered, 0, 0, 1000);
  }
  const answer = threads.receiveMessageOnPort(port)!.message as Answer;
  if ('failure' in answer) throw new Error(answer.failure);
  return answer.value as ReturnType<Requests[Name]>;
}

/** The library treats the result as any other buffer. */
export function mapFile(fd: number, offset: number, bytes: number): ArrayBuffer {
  const buffer = weighed(ask('map', fd, offset, bytes));
  mapped.add(buffer);
  return buffer as unknown as ArrayBuffer;
}

/** Whether this is a `SharedArrayBuffer` only because the portable mode has no other shared memory. */
export function isMappedPortably(buffer: object): boolean {
  return mapped.has(buffer);
}

/** Given a reason, makes the options of one new thread portable, with this thread's files. */
export function withInheritance(options: WorkerOptions, reason: string | undefined): WorkerOptions {
  if (reason === undefined) return options;
  const [line, answering] = openLine();
  post({ name: 'admit', args: [answering], isAwaited: false }, [answering.port]);
  return {
    ...options,
    workerData: { ...options.workerData, [INHERITANCE]: { line, reason } satisfies Inheritance },
    transferList: [...(options.transferList ?? []), line.port],
  };
}
