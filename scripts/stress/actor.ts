import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { type Request, testAll, testSome, waitSome } from 'tsmpi';
import type { Arrays } from './arrays.js';
import type { Random } from './random.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;
const NEVER_SIGNALLED = new Int32Array(new SharedArrayBuffer(4));

/** What a rank decides alone: where its arrays lie, when it dawdles, and how it waits. */
export class Actor {
  constructor(
    readonly random: Random,
    readonly arrays: Arrays,
    readonly mostBytes: number,
  ) {}

  dawdle(): void {
    const { random } = this;
    if (random.chance(0.03)) Atomics.wait(NEVER_SIGNALLED, 0, 0, random.below(30) / 10);
    if (random.chance(0.002)) collectGarbage();
  }

  async complete<Result>(request: Request<Result>): Promise<Result> {
    this.dawdle();
    const looks = [
      () => request.test(),
      () => request.done,
      () => testAll([request]),
      () => testSome([request]),
      () => waitSome([request]),
    ];
    for (let left = this.random.below(3); left > 0; left--) this.random.pick(looks)();
    return this.random.chance(0.2) ? await request : request.wait();
  }
}
