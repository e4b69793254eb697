import type { CollComm, CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  hasReached,
  type Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';
import type { Sockets } from './sockets.js';
import type { Node } from './tree.js';

// A rank's line holds a flag, the size of the call, and room for a payload.
const CALL_SIZE = 4;
export const PAYLOAD = 8;

/**
 * The two patterns of which both trees are built. One to many: all children read one line of their
 * parent. Many to one: they answer by adding to one counter of their parent. A parent has a line and
 * a counter for each socket, so that the polling of one does not steal them from another.
 */
export class Handshake {
  readonly segment: SharedSegment;
  private readonly lines: Areas;
  private readonly comm: CollComm;
  private readonly flags: Flags;
  private readonly answers: Areas;
  private node: Node = { parent: -1, children: [], branches: [], ordinal: 0 };
  private generation = FIRST_GENERATION;
  /** For each socket. */
  private readonly answersDue: number[];
  private readonly flagWrites: Counter;
  private readonly flagWaits: Counter;
  private readonly counterAdds: Counter;

  /** Adds its lines to `layout`, and makes the segment. */
  constructor(
    { comm, counters }: CollContext,
    layout: Layout,
    private readonly sockets: Sockets,
  ) {
    this.lines = layout.flags({ count: sockets.groups.length });
    this.answers = layout.flags({ count: sockets.groups.length });
    this.answersDue = sockets.groups.map(() => FIRST_GENERATION);
    this.comm = comm;
    this.segment = SharedSegment.create(comm, layout);
    this.flags = this.segment.flags;
    this.flagWrites = counters.own('flag_writes');
    this.flagWaits = counters.own('flag_waits');
    this.counterAdds = counters.own('counter_adds');
  }

  get parentLine(): number {
    return this.lines.at(this.node.parent, this.sockets.own);
  }

  /** The line that this rank's children on a socket read. */
  lineFor(socket: number): number {
    return this.lines.at(this.comm.rank, socket);
  }

  /** Starts a call, or the next chunk of one, in which this rank has the place `node`. */
  begin(node: Node): Node {
    this.generation = nextGeneration(this.generation);
    return (this.node = node);
  }

  /** Even lines without readers are written, so that none falls behind by half the generations. */
  notifyChildren(bytes: number): void {
    const { flags, lines } = this;
    for (let socket = 0; socket < lines.count; socket++) {
      flags.storeSize(this.lineFor(socket) + CALL_SIZE, bytes);
      flags.store(this.lineFor(socket), this.generation);
    }
    flags.wakeAll(this.node.children);
    this.flagWrites.add(lines.count);
  }

  awaitParent(bytes: number): void {
    const { parent } = this.node;
    const line = this.parentLine;
    this.flags.waitFor(line, this.generation, parent);
    this.flags.checkSize(line + CALL_SIZE, bytes, parent);
    this.flagWaits.add(1);
  }

  answerParent(): void {
    const { parent } = this.node;
    this.flags.add(this.answers.at(parent, this.sockets.own), 1);
    this.flags.wake(parent);
    this.counterAdds.add(1);
  }

  awaitChildren(): void {
    const { answers, answersDue, comm } = this;
    const { branches } = this.node;
    for (let i = 0; i < branches.length; i++) {
      const { socket, children } = branches[i];
      answersDue[socket] = nextGeneration(answersDue[socket], children.length);
      this.flags.waitFor(answers.at(comm.rank, socket), answersDue[socket], this.absentChild);
    }
    this.flagWaits.add(branches.length);
  }

  private readonly absentChild = (): number => {
    const isAbsent = (child: number): boolean =>
      !hasReached(this.flags.load(this.lines.at(child)), this.generation);
    return this.node.children.find(isAbsent) ?? -1;
  };
}
