import { type Communicator, type Request, waitAll } from 'tsmpi';
import { inputOf, type Pattern, type PatternMaker } from './pattern.js';

const NOTHING = new Float64Array(0);
const ACKNOWLEDGEMENT_TAG = 1;

/** Ranks 0 and 1 send in turn. */
function inTurn(rank: number): Omit<Pattern, 'step'> {
  return {
    sends: (call) => call % 2 === rank,
    receives: (call) => call % 2 === 1 - rank,
    expected: (i) => inputOf(1 - rank, i),
  };
}

/** A window of messages between neighbours among the first `active` ranks. */
function stream(
  world: Communicator,
  window: number,
  active: number,
  twoWay: boolean,
  endsWithBarrier = false,
): Pattern {
  const { rank } = world;
  const peer = rank ^ 1;
  const isSender = rank < active && (twoWay || rank < peer);
  const isReceiver = rank < active && (twoWay || rank > peer);
  return {
    sendBlocks: window,
    recvBlocks: window,
    step({ sends, recvs }) {
      const requests: Request[] = [];
      if (isReceiver) for (const recv of recvs) requests.push(world.irecv(recv, peer, 0));
      if (isSender) for (const send of sends) requests.push(world.isend(send, peer, 0));
      waitAll(requests);
      if (endsWithBarrier) return world.barrier();
      if (isReceiver) world.send(NOTHING, peer, ACKNOWLEDGEMENT_TAG);
      if (isSender) world.recv(NOTHING, peer, ACKNOWLEDGEMENT_TAG);
    },
    sends: () => isSender,
    receives: () => isReceiver,
    expected: (i) => inputOf(peer, i),
  };
}

export const POINT_TO_POINT: Record<string, PatternMaker> = {
  pingpong(world) {
    const { rank } = world;
    return {
      ...inTurn(rank),
      step({ send, recv }, call) {
        if (call % 2 === rank) world.send(send, 1 - rank, 0);
        else if (rank < 2) world.recv(recv, 1 - rank, 0);
      },
    };
  },

  preposted(world) {
    const { rank } = world;
    let answer: Request | undefined;
    return {
      ...inTurn(rank),
      step({ send, recv }, call, next) {
        if (call % 2 === rank) {
          answer = next && world.irecv(next.recv, 1 - rank, 0);
          world.send(send, 1 - rank, 0);
        } else if (rank < 2) {
          (answer ?? world.irecv(recv, 1 - rank, 0)).wait();
          answer = undefined;
        }
      },
    };
  },

  halo(world) {
    const { rank, size } = world;
    const [previous, next] = [(rank + size - 1) % size, (rank + 1) % size];
    return {
      step: ({ send, recv }) =>
        waitAll([world.irecv(recv, previous, 0), world.isend(send, next, 0)]),
      expected: (i) => inputOf(previous, i),
    };
  },

  stream: (world, { window }) => stream(world, window, 2, false, true),
  bandwidth: (world, { window }) => stream(world, window, 2, false),
  'two-way': (world, { window }) => stream(world, window, 2, true),
  'message-rate': (world, { window }) => stream(world, window, world.size & ~1, false),

  'one-to-all'(world) {
    const { rank, size } = world;
    const others = [...Array(size).keys()].filter((other) => other !== rank);
    return {
      step({ send, recv }, call) {
        if (call % 2 === rank) waitAll(others.map((other) => world.isend(send, other, 0)));
        else world.recv(recv, call % 2, 0);
      },
      sends: (call) => call % 2 === rank,
      receives: (call) => call % 2 !== rank,
      expected: (i, call) => inputOf(call % 2, i),
    };
  },
};
