import { finalize, init, SUM } from 'tsmpi';

const world = await init();
const word = new Int32Array(1);
let calls = 0;

export const count = () => ++calls;
export const identify = () => [world.rank, world.size, process.pid];
export const choice = () => world.explain('allreduce', 8).component;
export const broadcast = (value) => (world.bcast(word.fill(world.rank ? 0 : value)), word[0]);

export async function sumAndClear(array) {
  const part = array.subarray(world.rank * 10, world.rank * 10 + 10);
  const total = Float64Array.of(part.reduce((sum, one) => sum + one));
  await world.iallreduce(total, total, SUM);
  part.fill(-world.rank);
  return total[0];
}

const STEPS = {
  nothing() {},
  finalize,
  throw() {
    throw Object.assign(new TypeError('mine'), { code: 'E_MINE' });
  },
  exit: () => process.exit(5),
  kill: () => process.kill(process.pid, 'SIGKILL'),
  abort: () => world.abort(3),
  barrier: () => world.barrier(),
  bcast: () => broadcast(99),
  send: () => world.send(word, 1),
  recv: () => world.recv(word, 1 - world.rank),
  await: () => world.irecv(word, 1 - world.rank),
  loop() {
    for (;;);
  },
};

/** Each rank takes the step that is named for it. */
export const act = (...steps) => STEPS[steps[world.rank] ?? 'nothing']();
