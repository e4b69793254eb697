import { type CallSite, describeSite } from '../base/call-site.js';
import { ANY_SOURCE, ANY_TAG, MAX_TAG } from '../base/constants.js';
import { MpiError } from '../base/errors.js';
import { Fifo } from '../base/fifo.js';
import { type TypedArray, typeNameOf } from '../base/views.js';
import type { Channel, Envelope, Transfer } from '../pml/contract.js';
import type { Progress } from '../progress/progress.js';

/** No algorithm uses it on a communicator's collective channel. */
export const LABEL_TAG = MAX_TAG - 1;
/** What a `Buffer`, a `DataView`, an `ArrayBuffer` and a value are too. */
const PLAIN_BYTES = 'Uint8Array';

/** Goes ahead of each message, so that the message itself stays as it is. Plain data. */
interface Label {
  readonly tag: number;
  readonly type: string;
  readonly site: string;
}

/** A receive of the program's whose message has yet to be compared with its label. */
interface Posted {
  readonly serial: number;
  readonly pattern: string;
  readonly type: string;
  readonly site: () => CallSite;
  readonly transfer: Transfer;
  label?: Label;
}

const keyOf = (source: number, tag: number): string => `${source} ${tag}`;

/**
 * Compares the element types of one communicator's sends and receives. The messages of one source
 * and tag go to their receives in the order of posting, and so must their labels.
 */
export class ElementTypes {
  /** By source and tag. */
  private readonly labels = new Map<string, Fifo<Label>>();
  /** By pattern, oldest first. */
  private readonly posted = new Map<string, Set<Posted>>();
  private serial = 0;

  constructor(
    private readonly side: Channel,
    private readonly progress: Progress,
  ) {}

  label(buffer: TypedArray, dest: number, tag: number, site: () => CallSite): void {
    const label: Label = { tag, type: typeNameOf(buffer)!, site: describeSite(site()) };
    this.side.isend(Buffer.from(JSON.stringify(label)), dest, LABEL_TAG, false);
  }

  /** Returns what to call once the transfer is done. That puts a mismatch in its `error`. */
  expect(
    transfer: Transfer,
    buffer: TypedArray | undefined,
    [source, tag]: readonly [number, number],
    site: () => CallSite,
  ): () => void {
    const pattern = keyOf(source, tag);
    const type = typeNameOf(buffer) ?? PLAIN_BYTES;
    const receive = { serial: this.serial++, pattern, type, site, transfer };
    this.posted.set(pattern, (this.posted.get(pattern) ?? new Set<Posted>()).add(receive));
    return () => this.compare(receive);
  }

  private compare(receive: Posted): void {
    const { transfer } = receive;
    this.assignLabel(receive);
    if (receive.label === undefined) return;
    const { type, site } = receive.label;
    const types = [type, receive.type];
    if (type === receive.type || types.includes(PLAIN_BYTES)) return;
    if (transfer.bytes === 0 && transfer.error === undefined) return;
    transfer.error = new MpiError('ERR_MISMATCH', {
      problem:
        `the element type is ${type} as rank ${transfer.source} sends it in ${site}, ` +
        `but ${receive.type} as this rank receives it in ${describeSite(receive.site())}`,
      remedy: 'Use one type on both sides, or a Uint8Array view on either to mean plain bytes.',
    });
  }

  private assignLabel(receive: Posted): void {
    const { pattern, transfer } = receive;
    const alike = this.posted.get(pattern);
    if (!alike?.delete(receive)) return;
    if (alike.size === 0) this.posted.delete(pattern);
    // An older rival has matched. Unlike the engine, a PML may keep the envelope until the end.
    if (transfer.source === ANY_SOURCE || transfer.tag === ANY_TAG) this.progress.wait(transfer);
    if (transfer.cancelled || transfer.error?.code === 'ERR_PEER_EXITED') return;
    for (const older of this.rivalsOf(receive)) this.assignLabel(older);
    receive.label = this.takeLabel(transfer);
  }

  /** The older receives that may have got a message of the same source and tag, oldest first. */
  private rivalsOf({ serial, transfer: { source, tag } }: Posted): Posted[] {
    const rivals: Posted[] = [];
    for (const from of [source, ANY_SOURCE]) {
      for (const wanted of [tag, ANY_TAG]) {
        for (const other of this.posted.get(keyOf(from, wanted)) ?? []) {
          if (other.serial > serial) break;
          rivals.push(other);
        }
      }
    }
    return rivals.sort((a, b) => a.serial - b.serial);
  }

  private takeLabel({ source, tag }: Envelope): Label {
    const key = keyOf(source, tag);
    while (!this.labels.has(key)) {
      const transfer = this.side.irecv(undefined, source, LABEL_TAG);
      this.progress.wait(transfer);
      if (transfer.error !== undefined) throw transfer.error;
      const label = JSON.parse(new TextDecoder().decode(transfer.buffer)) as Label;
      const queue = this.labels.get(keyOf(source, label.tag)) ?? new Fifo<Label>();
      queue.push(label);
      this.labels.set(keyOf(source, label.tag), queue);
    }
    const queue = this.labels.get(key)!;
    const label = queue.first!;
    queue.shift();
    if (queue.first === undefined) this.labels.delete(key);
    return label;
  }
}
