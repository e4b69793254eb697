import { byteLengthOf } from '../../../framework/base/views.js';
import type { Adopting } from '../../../framework/memory/adoption.js';
import type { Strided } from '../../../framework/memory/strided.js';
import { nativePins } from '../../../framework/native/binding.js';
import type { Envelope } from '../../../framework/pml/contract.js';
import { receiving } from '../../../framework/pml/wording.js';
import type { FragmentObserver } from '../../../framework/progress/observer.js';
import type { Pending } from '../../../framework/progress/pending.js';
import { LONGEST_FORM, NO_KEY, packAnnouncement, UNREACHABLE } from './announcement.js';
import { ExposedBuffer } from './exposed-buffer.js';
import { Frame } from './frames.js';
import { bufferLost, type Origin, type Outbound } from './in-flight.js';
import type { Peer } from './peer.js';

/** The send that a rendezvous carries out, and ends. */
export interface AnnouncedSend extends Pending, Envelope, Origin {
  readonly context: number;
  readonly synchronous: boolean;
  readonly blocking: boolean;
  /** They stand for `buffer` until they are joined. */
  readonly parts?: readonly Uint8Array[];
  readonly view?: Strided;
  end(): void;
}

/**
 * The sender's side of a rendezvous. It announces the message and then does as the receiver asks,
 * range by range. It ends when every byte is accounted for, whoever moved it.
 */
export class OutboundRendezvous implements Outbound {
  readonly id: number;
  readonly observer: FragmentObserver | undefined;
  private endFetch: ((bytes: number) => void) | undefined = undefined;
  private exposed: ExposedBuffer | undefined = undefined;
  private exposedToAdapter: ExposedBuffer | undefined = undefined;
  private remaining: number;
  private shouldStream = false;
  private ticket: number | undefined = undefined;

  constructor(
    readonly send: AnnouncedSend,
    private readonly peer: Peer,
    mayExpose = true,
  ) {
    this.id = peer.outbound.add(this);
    this.remaining = send.bytes;
    this.observer = send.blocking ? undefined : peer.engine.progress.fragmentObserver;
    if (send.parts !== undefined) this.shouldStream = true;
    else if (send.view !== undefined) this.exposeView(send.view);
    else if (mayExpose && send.isIntact) this.expose();
  }

  /** Returns false if the link has no room yet. */
  announce(): boolean {
    const { send, peer } = this;
    if (peer.hasEnded && !send.done) this.abandon();
    if (send.done) return true;
    const announcement = {
      sendId: this.id,
      bytes: send.bytes,
      blocking: send.blocking,
      synchronous: send.synchronous,
      shouldStream: this.shouldStream,
      direct: this.exposed ?? UNREACHABLE,
      adapter: this.exposedToAdapter ?? UNREACHABLE,
      form: send.view && (this.exposed ? send.view.form : NO_KEY),
    };
    const fields = packAnnouncement(announcement);
    const { context, tag, source } = send;
    if (!peer.outbox.tryControl(Frame.ReadyToSend, context, tag, source, fields)) return false;
    peer.engine.packets.rts.add(1);
    this.endFetch = this.observer?.begin(send);
    peer.engine.onAnnounced?.(peer.route, context, tag, announcement);
    return true;
  }

  onFetched(bytes: number): void {
    // What this rank has pushed is among them, and is known only at the end.
    if (this.ticket === undefined) this.endFetch?.(bytes);
    this.account(bytes);
  }

  account(bytes: number): void {
    this.remaining -= bytes;
    if (this.remaining === 0) this.end();
  }

  /** The peer has ended and will never match the message, or the link to it is lost. */
  abandon(): void {
    const { context, tag, bytes } = this.send;
    this.send.error ??= this.peer.exitError(receiving(context, tag, bytes));
    // What is still under way must not end it again.
    this.remaining = -1;
    this.end();
  }

  /** The receiver accounts for these bytes, since it may take some by another way. */
  push(ticket: number): void {
    this.ticket = ticket;
    const { parts, buffer, bytes } = this.send;
    const tap = this.peer.link.tap!;
    if (parts === undefined) tap.push(ticket, buffer, bytes);
    else for (const part of parts) tap.push(ticket, part, part.length);
  }

  /** Sends a range in fragments, which the receiver copies out while the next are copied in. */
  stream(receiveId: number, from: number, to: number, origin: Origin): void {
    const { outbox } = this.peer;
    let next = from;

    const flush = (): boolean => {
      if (this.remaining < 0) return true;
      if (origin.isIntact) {
        // One fragment for each poll, so that incoming traffic gets its turn.
        const bytes = outbox.tryPart(Frame.Data, receiveId, origin, next, to);
        if (bytes > 0) this.observer?.copied(this.send, bytes);
        next += bytes;
        if (next < to) return false;
      } else {
        this.send.error ??= bufferLost('send');
        outbox.report(Frame.Lost, receiveId, to - next);
      }
      origin.onLeft?.(to - from);
      this.account(to - from);
      return true;
    };
    outbox.stream({ flush });
  }

  private expose(): void {
    const { send, peer } = this;
    const { policy } = peer.engine;
    const { direct } = peer.route;
    if (policy.offersAdapter?.(send.bytes)) {
      const adapters = direct.filter(({ link }) => link.offloads);
      this.exposedToAdapter = ExposedBuffer.open(adapters, send, 'read');
      // Another lane might adopt the array, in a call that is to return at once.
      if (this.exposedToAdapter && policy.adapterSuffices && !send.blocking) return;
    }
    if (!policy.exposesSendBuffer) return;
    let adopting: Adopting | undefined;
    if (peer.favoursRings) {
      this.shouldStream = peer.link.tap?.mayLose(send.buffer) === false;
      adopting = this.shouldStream ? 'never' : 'warily';
    }
    // A sender that is not blocked may leave in the midst of its stream. The receiver of one that
    // is needs its array only to fill a view.
    const lanes = this.shouldStream && send.blocking ? peer.mappingLanes : direct;
    this.exposed = ExposedBuffer.open(lanes, send, 'read', adopting);
  }

  /** The gaps of a view are not handed over, so it is never adopted. */
  private exposeView({ span, form, isIntact }: Strided): void {
    const { peer, send } = this;
    if (!isIntact || form.length > LONGEST_FORM || !peer.engine.policy.exposesSendBuffer) return;
    const owner = { buffer: span, bytes: byteLengthOf(span), blocking: send.blocking };
    // Publishing an adopted array's ends would overwrite what a peer has put into a gap.
    if (nativePins()?.isBeingWritten(span)) return;
    this.exposed = ExposedBuffer.open(peer.mappingLanes, owner, 'read', 'never');
  }

  private end(): void {
    const { peer, ticket } = this;
    if (ticket !== undefined) {
      const pushed = this.send.bytes - peer.link.tap!.stopPush(ticket);
      peer.countCopy(pushed);
      this.observer?.copied(this.send, pushed);
    }
    this.exposed?.close();
    this.exposedToAdapter?.close();
    this.peer.outbound.delete(this.id);
    this.send.end();
  }
}
