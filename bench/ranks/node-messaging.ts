// A ping-pong by Node's own means. The second argument is worker_threads or child_process.
import { fork, type Serializable } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual } from 'node:util';
import { parentPort, Worker } from 'node:worker_threads';
import type { Opening } from '../protocol.js';
import { VALUES } from './message.js';
import { serve, type Trial } from './serve.js';

interface Echo {
  readonly events: EventEmitter;
  send(message: unknown): void;
}

function startEcho(): Echo {
  const self = fileURLToPath(import.meta.url);
  if (process.argv[3] === 'worker_threads') {
    const worker = new Worker(self);
    return { events: worker, send: (message) => worker.postMessage(message) };
  }
  const child = fork(self, ['echo'], { serialization: 'advanced' });
  return { events: child, send: (message) => child.send(message as Serializable) };
}

/** Resolves to the last message that came back. */
function bounce(echo: Echo, message: unknown, trips: number): Promise<unknown> {
  return new Promise((resolve) => {
    const onMessage = (answer: unknown): void => {
      if (--trips > 0) return echo.send(message);
      echo.events.off('message', onMessage);
      resolve(answer);
    };
    echo.events.on('message', onMessage);
    echo.send(message);
  });
}

function open(echo: Echo, { workload, length }: Opening): Trial {
  const message =
    workload === 'objects' ? VALUES.objects(length) : Float64Array.from({ length }, (_, i) => i);
  return {
    async timeBatch(calls) {
      const start = performance.now();
      await bounce(echo, message, calls / 2);
      return ((performance.now() - start) / calls) * 1000;
    },
    check: async () => ({ right: isDeepStrictEqual(await bounce(echo, message, 1), message) }),
  };
}

if (parentPort) {
  parentPort.on('message', (message) => parentPort!.postMessage(message));
} else if (process.argv[2] === 'echo') {
  process.on('message', (message) => process.send!(message));
} else {
  const echo = startEcho();
  await bounce(echo, 'started', 1);
  await serve(0, (opening) => open(echo, opening));
  process.exit(0);
}
