// Node gives signals to the main thread alone. The host passes them on to the ranks that listen.
import { constants } from 'node:os';
import { MessageChannel, type MessagePort } from 'node:worker_threads';

const RELAYED = [
  'SIGINT',
  'SIGTERM',
  'SIGHUP',
  'SIGQUIT',
  'SIGUSR1',
  'SIGUSR2',
  'SIGALRM',
  'SIGCONT',
  'SIGWINCH',
] as const;
export type RelayedSignal = (typeof RELAYED)[number];
/** Those that end no Node which does not listen. */
const HARMLESS: readonly RelayedSignal[] = ['SIGUSR1', 'SIGCONT', 'SIGWINCH'];

/** A terminal's signal reaches a portable host, and then comes again from the launcher. */
const ECHO_MILLISECONDS = 200;

export function isRelayed(signal: string): signal is RelayedSignal {
  return RELAYED.includes(signal as RelayedSignal);
}

/** A thread's end. */
export interface SignalLine {
  readonly port: MessagePort;
  /** For each signal, whether it has a listener. Shared, so that the host knows at once. */
  readonly isHeard: Int32Array;
}

/** The host's side. */
export class SignalRelay {
  private readonly threads = new Set<SignalLine & { kill(signal: RelayedSignal): void }>();
  private last = { signal: '', isForwarded: false, time: 0 };

  constructor() {
    for (const signal of RELAYED) process.on(signal, () => this.receive(signal, false));
  }

  receive(signal: RelayedSignal, isForwarded: boolean): void {
    const { last } = this;
    const time = performance.now();
    const isEcho = signal === last.signal && isForwarded !== last.isForwarded;
    if (isEcho && time < last.time + ECHO_MILLISECONDS) return;
    this.last = { signal, isForwarded, time };
    this.pass(signal);
  }

  /** `kill` ends the thread as the signal would end a process. */
  connect(kill: (signal: RelayedSignal) => void): SignalLine {
    const { port1, port2 } = new MessageChannel();
    const isHeard = new Int32Array(new SharedArrayBuffer(4 * RELAYED.length));
    const thread = { port: port1, isHeard, kill };
    this.threads.add(thread);
    port1.on('close', () => this.threads.delete(thread)).unref();
    return { port: port2, isHeard };
  }

  private pass(signal: RelayedSignal): void {
    const threads = [...this.threads];
    const deaf = threads.filter(
      ({ isHeard }) => Atomics.load(isHeard, RELAYED.indexOf(signal)) === 0,
    );
    for (const thread of threads) if (!deaf.includes(thread)) thread.port.postMessage(signal);
    if (HARMLESS.includes(signal)) return;
    if (deaf.length < threads.length) return deaf.forEach((thread) => thread.kill(signal));
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
}

/** The thread's side. */
export function receiveSignals({ port, isHeard }: SignalLine): void {
  const note = (event: unknown, listeners: number): void => {
    const index = RELAYED.indexOf(event as RelayedSignal);
    if (index >= 0) Atomics.store(isHeard, index, listeners);
  };
  process.on('newListener', (event) => note(event, 1));
  process.on('removeListener', (event) => note(event, process.listenerCount(event)));
  port.on('message', (signal: RelayedSignal) =>
    (process as NodeJS.EventEmitter).emit(signal, signal, constants.signals[signal]),
  );
  port.unref();
}
