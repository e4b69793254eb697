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
import { type Node, nodeOf } from './tree.js';

// A rank's line holds a flag, the size of the call, and room for a payload.
const CALL_SIZE = 4;
export const PAYLOAD = 8;

/**
 * The two patterns of which both trees are built. One to many: all children read one line of their
 * parent. Many to one: they answer by adding to one counter of their parent.
 */
export class Handshake {
  readonly segment: SharedSegment;
  readonly lines: Areas;
  private readonly comm: CollComm;
  private readonly flags: Flags;
  private readonly answers: Areas;
  private readonly nodes: Node[] = [];
  private node: Node = { parent: -1, children: [], ordinal: 0 };
  private generation = FIRST_GENERATION;
  private answersDue = FIRST_GENERATION;
  private readonly flagWrites: Counter;
  private readonly flagWaits: Counter;
  private readonly counterAdds: Counter;

  /** Adds its lines to `layout`, and makes the segment. */
  constructor(
    { comm, counters }: CollContext,
    layout: Layout,
    private readonly degrees: readonly number[],
  ) {
    this.lines = layout.flags();
    this.answers = layout.flags();
    this.comm = comm;
    this.segment = SharedSegment.create(comm, layout);
    this.flags = this.segment.flags;
    this.flagWrites = counters.own('flag_writes');
    this.flagWaits = counters.own('flag_waits');
    this.counterAdds = counters.own('counter_adds');
  }

  /** Starts a call, and returns this rank's place in it. */
  begin(root: number): Node {
    this.generation = nextGeneration(this.generation);
    return (this.node = this.nodes[root] ??= nodeOf(this.comm, root, this.degrees));
  }

  /** Leaves call it too, so that no flag falls behind by half the range of generations. */
  notifyChildren(bytes: number): void {
    const line = this.lines.at(this.comm.rank);
    this.flags.storeSize(line + CALL_SIZE, bytes);
    this.flags.signalAll(line, this.generation, this.node.children);
    this.flagWrites.add(1);
  }

  awaitParent(bytes: number): void {
    const { parent } = this.node;
    const line = this.lines.at(parent);
    this.flags.waitFor(line, this.generation, parent);
    this.flags.checkSize(line + CALL_SIZE, bytes, parent);
    this.flagWaits.add(1);
  }

  answerParent(): void {
    const { parent } = this.node;
    this.flags.add(this.answers.at(parent), 1);
    this.flags.wake(parent);
    this.counterAdds.add(1);
  }

  awaitChildren(): void {
    const { length } = this.node.children;
    if (length === 0) return;
    this.answersDue = nextGeneration(this.answersDue, length);
    this.flags.waitFor(this.answers.at(this.comm.rank), this.answersDue, this.absentChild);
    this.flagWaits.add(1);
  }

  private readonly absentChild = (): number => {
    const isAbsent = (child: number): boolean =>
      !hasReached(this.flags.load(this.lines.at(child)), this.generation);
    return this.node.children.find(isAbsent) ?? -1;
  };
}
