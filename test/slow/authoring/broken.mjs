// Components with one deliberate fault each, which the suites must find.
import { Btl, Coll, defineComponent, Region, RING_PARAMS, Rings } from 'tsmpi/plugin';

const coll = (name, open) => defineComponent(Coll, { name, priority: 1, open });

/** Sends whole pieces of 16 elements, and forgets what is left of a longer array. */
const droppedTail = coll('dropped-tail', ({ comm }) => ({
  bcast(buffer, root) {
    const { length } = buffer;
    const part = buffer.subarray(0, length < 16 ? length : length - (length % 16));
    if (comm.rank !== root) return comm.recv(part, root);
    for (const rank of comm.others) comm.send(part, rank);
  },
}));

/** Puts rank 2 on the wrong side of the operator. */
const swappedOperands = coll('swapped-operands', ({ comm }) => ({
  scan(send, recv, op) {
    const lower = comm.scratch.like(send);
    if (comm.rank > 0) comm.recv(lower, comm.rank - 1);
    if (comm.rank === 0) comm.copy(recv, send);
    else if (comm.rank === 2) op.combine(send, lower, recv);
    else op.combine(lower, send, recv);
    if (comm.rank + 1 < comm.size) comm.send(recv, comm.rank + 1);
  },
}));

/** Returns while its sends may still read the array. */
const missingWait = coll('missing-wait', ({ comm }) => ({
  scatter(send, recv, root) {
    const block = (rank) => send.subarray(rank * recv.length, (rank + 1) * recv.length);
    if (comm.rank !== root) return comm.recv(recv, root);
    for (const rank of comm.others) comm.isend(block(rank), rank);
    comm.copy(recv, block(root));
  },
}));

/** Returns before its data has come. */
const unawaitedReceive = coll('unawaited-receive', ({ comm }) => ({
  gather(send, recv, root) {
    const block = (rank) => recv.subarray(rank * send.length, (rank + 1) * send.length);
    if (comm.rank !== root) return comm.send(send, root);
    comm.copy(block(root), send);
    for (const rank of comm.others) comm.irecv(block(rank), rank);
  },
}));

const allToAll = (comm, exchange) => ({
  alltoall(send, recv) {
    const length = send.length / comm.size;
    const block = (array, rank) => array.subarray(rank * length, (rank + 1) * length);
    comm.copy(block(recv, comm.rank), block(send, comm.rank));
    for (const rank of comm.others) exchange(block(send, rank), block(recv, rank), rank);
  },
});

/** Both sides send first, which works only while messages are small enough to be buffered. */
const headToHead = coll('head-to-head', ({ comm }) =>
  allToAll(comm, (mine, theirs, rank) => {
    comm.send(mine, rank);
    comm.recv(theirs, rank);
  }),
);

/** Rank 1 stays outside the library for ever, where no deadlock detector can judge it. */
const stuck = coll('stuck', ({ comm }) =>
  allToAll(comm, (mine, theirs, rank) => {
    if (comm.rank === 1 && mine.length === 31)
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
    comm.sendrecv(mine, rank, theirs, rank);
  }),
);

/** Gathers fragments until they stop coming, and delivers the newest first. */
const reorderedFragments = defineComponent(Btl, {
  name: 'reordered-fragments',
  priority: 1,
  params: RING_PARAMS,
  open(context) {
    const { job, progress, params } = context;
    const rings = new Rings(context, params);
    const reversing = (link) => ({
      eagerLimit: link.eagerLimit,
      fragmentLimit: link.fragmentLimit,
      send: (...fragment) => link.send(...fragment),
      listen(receiver) {
        const held = [];
        link.listen({
          onFragment(kind, a, b, c, region, at, bytes) {
            const copy = new Region(region.buffer.slice(at, at + 8 * Math.ceil(bytes / 8)));
            held.unshift([kind, a, b, c, copy, 0, bytes]);
          },
        });
        let seen = 0;
        const poll = () => {
          if (held.length === 0) return false;
          if (held.length === seen)
            for (const fragment of held.splice(0)) receiver.onFragment(...fragment);
          seen = held.length;
          return true;
        };
        progress.add({ poll });
      },
    });
    return {
      address: rings.address,
      connect: (peer, address) =>
        peer === job.rank ? undefined : { fragments: () => reversing(rings.linkTo(peer, address)) },
    };
  },
});

export default [
  droppedTail,
  swappedOperands,
  missingWait,
  unawaitedReceive,
  headToHead,
  stuck,
  reorderedFragments,
];
