import { closeSync, fstatSync, readSync } from 'node:fs';
import { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { ReadStream } from 'node:tty';
import { native } from '../native/binding.js';
import type { LaunchOptions, Output } from './options.js';
import { isTerminal, type Terminal } from './open-line.js';
import type { JobPlan } from './plan.js';

const STREAM_NAMES = ['stdout', 'stderr'] as const;
type StreamName = (typeof STREAM_NAMES)[number];

/** The way from a rank's standard output or error, or both, to the launcher. */
export interface Conduit {
  readonly name: StreamName;
  /** The end that the rank is to have, or one that Node is to make as it starts the process. */
  readonly fd: number | 'pipe';
  readonly source: Readable;
  /**
   * The rank has that end now, or never will. `onResize` tells it of a new size of its terminal, and
   * `made` is the other end of what Node has made.
   */
  handOver(onResize: () => void, made?: Readable | null): void;
  onRankEnded?(): void;
}

export function outputOf(options: LaunchOptions, name: StreamName): Output {
  return options[name] ?? process[name];
}

function openPipe(name: StreamName): Conduit {
  const [reading, fd] = native().openPipe();
  const source = new Socket({ fd: reading, writable: false }).on('error', () => {});
  return { name, fd, source, handOver: () => closeSync(fd) };
}

function* leftIn(fd: number): Iterable<Buffer> {
  try {
    for (let chunk, bytes; (bytes = readSync(fd, (chunk = Buffer.alloc(4096)))) > 0;) {
      yield chunk.subarray(0, bytes);
    }
  } catch {
    // It is empty.
  }
}

/** A pseudo-terminal of the same size as `shown`. */
function openTerminal(name: StreamName, shown: Terminal): Conduit {
  const [reading, fd] = native().openTerminal();
  const [reader, source] = [new ReadStream(reading).on('error', () => {}), new PassThrough()];
  reader.pipe(source);
  let tellRank: (() => void) | undefined;
  const resize = (): void => {
    native().resizeTerminal(reading, shown.columns || 0, shown.rows || 0);
    tellRank?.();
  };
  resize();
  shown.on('resize', resize);
  return {
    name,
    fd,
    source,
    // The launcher keeps that end open too, since at a hang-up libuv drops what it has not read.
    handOver: (onResize) => (tellRank = onResize),
    onRankEnded() {
      shown.off('resize', resize);
      reader.unpipe();
      for (let held; (held = reader.read() as Buffer | null);) source.write(held);
      closeSync(fd);
      source.end(Buffer.concat([...leftIn(reading)]));
      reader.destroy();
    },
  };
}

function open(options: LaunchOptions, rank: number, name: StreamName): Conduit {
  const output = outputOf(options, name);
  try {
    if (rank === 0 && !options.tagOutput && isTerminal(output)) return openTerminal(name, output);
  } catch {
    // The system has no pseudo-terminal to spare.
  }
  return openPipe(name);
}

/** Without the addon there are only Node's own pipes. So rank 0 is given the terminal itself. */
function openPortably(options: LaunchOptions, rank: number, name: StreamName): Conduit {
  const source = new PassThrough();
  const isOwn = rank === 0 && !options.tagOutput && options[name] === undefined;
  return {
    name,
    fd: isOwn && process[name].isTTY ? process[name].fd : 'pipe',
    source,
    handOver(_, made) {
      if (!made) return void source.end();
      made.pipe(source);
      source.on('close', () => made.destroy());
    },
  };
}

function goToOnePlace({ stdout, stderr }: LaunchOptions): boolean {
  if (stdout !== undefined || stderr !== undefined) return stdout === stderr;
  const [first, second] = [fstatSync(1), fstatSync(2)];
  return first.dev === second.dev && first.ino === second.ino;
}

/** A rank's conduits. One serves both streams if they end in one place, which keeps their order. */
export function openConduits({ options, portable }: JobPlan, rank: number): Conduit[] {
  if (portable) return STREAM_NAMES.map((name) => openPortably(options, rank, name));
  const stdout = open(options, rank, 'stdout');
  try {
    if (goToOnePlace(options) && !options.tagOutput) return [stdout];
    return [stdout, open(options, rank, 'stderr')];
  } catch (error) {
    discard(stdout);
    throw error;
  }
}

export function discard(conduit: Conduit): void {
  conduit.handOver(() => {});
  conduit.onRankEnded?.();
  conduit.source.destroy();
}
