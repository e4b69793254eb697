// Six ranks make the calls of calls.py, and print the same JSON.
import * as mpi from 'tsmpi';

const { strided } = mpi;
const world = await mpi.init();
const { rank, size } = world;
const found = {};
const counted = (length) => Int32Array.from({ length }, (_, at) => 100 * rank + at);
const blank = (length) => new Int32Array(length).fill(-1);
const named = (peer) => (peer === mpi.PROC_NULL ? null : peer);

function into(name, length, call) {
  const recv = blank(length);
  call(recv);
  found[name] = [...recv];
}

found.dims = [
  [6, [0, 0]],
  [12, [0, 0, 0]],
  [30, [0, 5, 0]],
  [7, [0, 0]],
].map((args) => mpi.dimsCreate(...args));
const grid = world.cart([3, 2], { periodic: [true, false] });
found.coords = [grid.coords, grid.coordsOf(3), grid.rankAt([-1, 1])];
found.shifts = [
  [0, 1],
  [0, -2],
  [1, 1],
].map((args) => Object.values(grid.shift(...args)).map(named));
found.sub = [
  [true, false],
  [false, true],
].map((keep) => grid.sub(keep).worldRanks);
found.group = world.create([4, 1, 3])?.rank ?? null;

into('neighborAllgather', 8, (recv) => grid.neighborAllgather(counted(2), recv));
into('neighborAlltoall', 8, (recv) => grid.ineighborAlltoall(counted(8), recv).wait());
const sources = [1, 3].map((step) => (rank + size - step) % size);
const graph = world.graph({ sources, destinations: [1, 3].map((step) => (rank + step) % size) });
const places = { counts: sources.map((source) => source + 1), offsets: [7, 0] };
into('neighborAllgatherv', 14, (recv) => graph.neighborAllgatherv(counted(rank + 1), recv, places));
into('neighborAlltoallv', 5, (recv) => graph.neighborAlltoallv(counted(5), [2, 3], recv, [2, 3]));

const columns = (array) =>
  Array.from({ length: size }, (_, offset) =>
    strided(array, { shape: [2], stride: [size], offset }),
  );
into('alltoallw', 2 * size, (recv) => world.alltoallw(columns(counted(2 * size)), columns(recv)));
into('subarray', 12, (recv) => {
  const block = strided(counted(60), { shape: [2, 2, 3], stride: [20, 5, 1], offset: 26 });
  const backwards = strided(recv, { shape: [12], stride: [-1], offset: 11 });
  world.sendrecv(block, (rank + 1) % size, backwards, sources[0]);
});
into('reduceScatterv', rank, (recv) => world.reduceScatterv(counted(15), recv, [0, 1, 2, 3, 4, 5]));
into('persistent', 2, (recv) => {
  const send = counted(2);
  const requests = [world.recvInit(recv, sources[0]), world.sendInit(send, (rank + 1) % size)];
  for (let round = 0; round < 3; round++) {
    mpi.startAll(requests);
    mpi.waitAll(requests);
    send.set(recv);
  }
});
found.scans = [world.values.scan(rank + 1, mpi.PROD), world.values.exscan(rank) ?? null];

const win = world.allocWindow(Int32Array, 8);
win.array.set(counted(8));
win.fence();
win.put(counted(2), (rank + 1) % size, 1);
win.accumulate(counted(3), rank % 2, 3, mpi.BXOR);
win.fence();
win.lock(sources[1]);
found.atomics = [
  win.fetchAndOp(7, sources[1], 6, mpi.PROD),
  win.compareAndSwap(207, -5, sources[1], 7),
];
win.unlock(sources[1]);
win.fence();
into('window', 8, (recv) => {
  win.get(recv, sources[0]);
  win.fence();
});
win.free();

const all = world.values.gather(found);
if (rank === 0) console.log(JSON.stringify(all));
