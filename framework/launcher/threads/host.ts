// The main thread of a job whose ranks are threads. It runs none of the program, so it is always
// free to pass messages between the ranks and the launcher.
import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { inspect } from 'node:util';
import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  Worker,
  type WorkerOptions,
} from 'node:worker_threads';
import { packagePath } from '../../base/package-root.js';
import {
  CONFIGURATION_FD,
  CONTROL_FD,
  outputDescriptors,
  type RankMessage,
  rankEnvironment,
} from '../../boot/control-protocol.js';
import { encodeMessage, readMessages } from '../../boot/json-lines.js';
import { withInheritance } from '../../native/portable/files.js';
import { withAffinity } from '../../topology/cpus.js';
import { dieWithLauncher } from '../become-rank.js';
import {
  type FromHost,
  HOST_VARIABLE,
  type HostStart,
  type ThreadStart,
  type ToHost,
} from './protocol.js';
import { SignalRelay } from './signals.js';
import { writeFully } from './stdio.js';

const { bindings, debuggers, portable, ...job } = JSON.parse(
  process.env[HOST_VARIABLE]!,
) as HostStart;
delete process.env[HOST_VARIABLE];
if (portable === undefined) dieWithLauncher(job.launcherPid);
const configuration = readFileSync(CONFIGURATION_FD, 'utf8');
// The threads keep the process alive, and so does a write in progress.
const control = new Socket({ fd: CONTROL_FD }).unref();
if (portable) control.on('error', () => {}).on('close', () => process.kill(process.pid, 'SIGKILL'));

const relay = new SignalRelay();

function startThread(rank: number): MessagePort {
  const report = (message: FromHost['message']): void =>
    void control.write(encodeMessage({ rank, message } satisfies FromHost));
  const { port1: port, port2 } = new MessageChannel();
  let killer: NodeJS.Signals | undefined;
  const signals = relay.connect((signal) => {
    killer = signal;
    void worker.terminate();
  });
  const listening = debuggers[rank];
  const start: ThreadStart = { ...job, rank, configuration, port: port2, listening, signals };
  // Without `execArgv` it has all this process's flags, also those that Node refuses a thread.
  const options: WorkerOptions = {
    argv: process.argv.slice(2),
    env: { ...process.env, ...rankEnvironment(start) },
    workerData: start,
    transferList: [port2, signals.port],
    // Otherwise Node would open this thread's streams, on the descriptors of rank 0.
    stdout: true,
    stderr: true,
  };
  const worker = new Worker(
    packagePath('dist', 'thread-rank.js'),
    withInheritance(options, portable),
  );
  port.on('message', report);
  worker.on('error', (error) => {
    writeFully(outputDescriptors(rank).stderr, Buffer.from(`${inspect(error)}\n`));
  });
  worker.on('exit', (status) => {
    for (let last; (last = receiveMessageOnPort(port));) report(last.message as RankMessage);
    port.close();
    // The system keeps eight bits of a process's status.
    report({ type: 'exit', ending: killer ? { signal: killer } : { status: status & 0xff } });
  });
  return port;
}

const ports = Array.from({ length: job.size }, (_, rank) =>
  bindings ? withAffinity(bindings[rank], () => startThread(rank)) : startThread(rank),
);
readMessages<ToHost>(control, (order) => {
  if ('signal' in order) relay.receive(order.signal, true);
  else ports[order.rank].postMessage(order.message);
});
