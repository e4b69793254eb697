import {
  type FragmentLink,
  type FragmentReceiver,
  NO_BYTES,
  type Poller,
  type Progress,
  Region,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { roundUp } from 'tsmpi/plugin/shared-memory';
import { FRAGMENT_LIMIT, HEADER_BYTES, Kind, Word } from './message.js';
import type { Outlet, Sender } from './outlet.js';

/** A peer that does not poll holds no more of the send buffers than this. */
const MOST_UNFINISHED = 16;

/** The fragments to and from one peer. They are numbered, since completions come in any order. */
export class OfiLink implements FragmentLink, Sender {
  readonly fragmentLimit = FRAGMENT_LIMIT;
  /** The endpoint's number for the peer, and the peer's token. Set when the ranks meet. */
  target = -1;
  token: readonly number[] = [];
  /** Why the link has ended, if it has. */
  loss: string | undefined = undefined;
  private receiver: FragmentReceiver | undefined = undefined;
  private sent = 0;
  private delivered = 0;
  private unfinished = 0;
  /** Copies of messages that came before their turn or before `listen`, by their numbers. */
  private readonly early = new Map<number, { copy: Region; bytes: number }>();
  private readonly said = new Set<Kind>();
  private readonly heard = new Set<Kind>();

  constructor(
    readonly peer: number,
    readonly eagerLimit: number,
    private readonly slab: Region,
    private readonly progress: Progress,
    private readonly outlet: Outlet,
    readonly pollers: readonly Poller[],
  ) {}

  listen(receiver: FragmentReceiver): void {
    this.receiver = receiver;
    if (this.early.size > 0) this.inNextPoll(() => this.deliverEarly());
    if (this.loss !== undefined) this.reportLoss(this.loss);
  }

  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    const { outlet, slab } = this;
    const at = outlet.vacancy;
    if (at < 0) this.loseIfBlocked();
    if (at < 0 || this.unfinished === MOST_UNFINISHED || this.loss !== undefined) return false;
    const { words } = slab;
    const header = at >> 2;
    words[header + Word.TokenLow] = this.token[0];
    words[header + Word.TokenHigh] = this.token[1];
    words[header + Word.Sender] = outlet.rank;
    words[header + Word.Sequence] = this.sent;
    words[header + Word.Kind] = kind;
    words[header + Word.A] = a;
    words[header + Word.B] = b;
    words[header + Word.C] = c;
    slab.write(at + HEADER_BYTES, payload, offset, bytes);
    // A peer that has the goodbye may close before it has acknowledged it.
    if (!outlet.post(this, HEADER_BYTES + bytes, kind !== Kind.Goodbye)) return false;
    this.sent = (this.sent + 1) | 0;
    this.unfinished++;
    return true;
  }

  onSent(): void {
    this.unfinished--;
  }

  onLoss(reason: string, hasEnded: boolean): void {
    if (this.loss !== undefined) return;
    this.loss = reason;
    // A peer closes once it has this rank's goodbye, and word of that can overtake its own.
    if (hasEnded && this.said.has(Kind.Goodbye)) this.heard.add(Kind.Goodbye);
    if (this.receiver !== undefined) this.reportLoss(reason);
  }

  /** Takes a message, header and all, that is valid only during the call. */
  onMessage(region: Region, at: number, bytes: number): void {
    const sequence = region.words[(at >> 2) + Word.Sequence];
    if (sequence !== this.delivered || !this.deliver(region, at, bytes)) {
      const copy = new Region(new ArrayBuffer(roundUp(bytes, 8)));
      region.copyTo(at, copy, 0, bytes);
      this.early.set(sequence, { copy, bytes });
    }
    if (this.early.size > 0) this.deliverEarly();
  }

  /** Says it once. Returns whether both ends have, and nothing more depends on this one. */
  exchange(kind: Kind): boolean {
    if (!this.said.has(kind) && this.send(kind, 0, 0, 0, NO_BYTES, 0, 0)) this.said.add(kind);
    return this.said.has(kind) && this.heard.has(kind) && this.unfinished === 0;
  }

  /** Whether the peer said goodbye, after which it wants nothing that is still on the way. */
  get hasLeft(): boolean {
    return this.heard.has(Kind.Goodbye);
  }

  /** The PML has closed or given the peer up, so what still comes is for nobody. */
  stopListening(): void {
    this.receiver = { onFragment: () => {} };
    this.deliverEarly();
  }

  private deliver(region: Region, at: number, bytes: number): boolean {
    const { words } = region;
    const header = at >> 2;
    const kind = words[header + Word.Kind];
    if (kind < Kind.Hello && this.receiver === undefined) return false;
    this.delivered = (this.delivered + 1) | 0;
    if (kind >= Kind.Hello) {
      this.heard.add(kind);
      return true;
    }
    const a = words[header + Word.A];
    const b = words[header + Word.B];
    const c = words[header + Word.C];
    this.receiver!.onFragment(kind, a, b, c, region, at + HEADER_BYTES, bytes - HEADER_BYTES);
    return true;
  }

  private deliverEarly(): void {
    for (;;) {
      const sequence = this.delivered;
      const next = this.early.get(sequence);
      if (next === undefined || !this.deliver(next.copy, 0, next.bytes)) return;
      this.early.delete(sequence);
    }
  }

  private loseIfBlocked(): void {
    const { blocker } = this.outlet;
    if (blocker === undefined) return;
    const reason = `messages to lost ranks, such as ${blocker.peer}, hold all send buffers`;
    this.onLoss(reason, false);
  }

  private reportLoss(reason: string): void {
    this.inNextPoll(() => {
      const { receiver } = this;
      this.stopListening();
      receiver!.onDisconnect?.(reason);
    });
  }

  /** The receiver is to be called only from the progress loop. */
  private inNextPoll(action: () => void): void {
    const { progress } = this;
    const once = {
      poll: () => {
        progress.remove(once);
        action();
        return true;
      },
    };
    progress.add(once);
    progress.background.schedule();
  }
}
