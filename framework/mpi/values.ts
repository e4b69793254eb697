import { ANY_SOURCE, ANY_TAG } from '../base/constants.js';
import { blockOf, type Blocks, packedBlocks } from '../coll/blocks.js';
import { bytesToFill, joined } from '../memory/recycled.js';
import { Decoder } from '../values/decoder.js';
import { decode, decodeBy, encode, giveBack, partsOf, takeWriter } from '../values/encoded.js';
import { encodeInto } from '../values/encoder.js';
import { checkRoot } from './checks.js';
import { Op, SUM } from './operators.js';
import type { Request } from './request.js';
import { emptyStatus, nobodyStatus } from './status.js';
import { type Combine, folderFor } from './value-operators.js';
import { encodeEach, ValueRequests } from './value-requests.js';

/** A value, and whose message it was. */
export interface Received<Value = unknown> {
  readonly value: Value;
  readonly source: number;
  readonly tag: number;
}

/** Takes the values that come by the PML's shortcut. */
const INBOX_BYTES = 128 * 1024;
let inbox: { readonly bytes: Uint8Array; readonly decoder: Decoder } | undefined;

function openInbox(): NonNullable<typeof inbox> {
  const bytes = new Uint8Array(INBOX_BYTES);
  return { bytes, decoder: new Decoder(bytes, false) };
}

/** One encoded value for each rank, end to end. */
interface Packed {
  readonly bytes: Uint8Array;
  readonly blocks: Blocks;
}

function spaceFor(sizes: ArrayLike<number>): Packed {
  const blocks = packedBlocks(Array.from(sizes));
  return { blocks, bytes: bytesToFill(blocks.counts.reduce((sum, size) => sum + size)) };
}

function pack(values: unknown, size: number): Packed {
  const encoded = encodeEach(values, size);
  return { bytes: joined(encoded), blocks: packedBlocks(encoded.map(({ length }) => length)) };
}

function unpack<Value>({ bytes, blocks }: Packed): Value[] {
  return blocks.counts.map((_, rank) => decode<Value>(blockOf(bytes, blocks, rank), rank));
}

/** If the wait fails, the receive must not stay behind to take a later message. */
function awaitReceive<Result>(request: Request<Result>): Result {
  try {
    return request.wait();
  } finally {
    request.cancel();
  }
}

/**
 * Messages and collectives for whatever `structuredClone` can copy. Every result is a copy, a
 * rank's own contribution too. Values share tags and order with buffers, so `probe` sees them.
 */
export class Values extends ValueRequests {
  send(value: unknown, dest: number, tag: number = 0): void {
    const { comm } = this;
    const writer = takeWriter();
    const payload = encodeInto(writer, value);
    const isSent = !payload.attachments && comm.sendAtOnce(payload.bytes, payload.to, dest, tag);
    if (!isSent) comm.sendParts(partsOf(payload), dest, tag);
    giveBack(writer);
  }

  /** The value is copied at once, and may be changed as soon as this returns. */
  isend(value: unknown, dest: number, tag: number = 0): Request {
    return this.comm.isend(encode(value), dest, tag);
  }

  recv<Value = unknown>(source: number = ANY_SOURCE, tag: number = ANY_TAG): Value {
    inbox ??= openInbox();
    const bytes = this.comm.recvAtOnce(inbox.bytes, source, tag);
    if (bytes >= 0) return decodeBy(inbox.decoder, bytes, source);
    return awaitReceive(this.irecv<Value>(source, tag));
  }

  /** As `recv`, and tells where the value came from. */
  recvFrom<Value = unknown>(source: number = ANY_SOURCE, tag: number = ANY_TAG): Received<Value> {
    return awaitReceive(this.irecvFrom<Value>(source, tag));
  }

  /** The request's result is never `undefined`. If it was cancelled, its source is `ANY_SOURCE`. */
  irecvFrom<Value = unknown>(
    source: number = ANY_SOURCE,
    tag: number = ANY_TAG,
  ): Request<Received<Value>> {
    return this.comm.irecvAnySize(source, tag, (transfer) => {
      const hasCome = transfer !== undefined && !transfer.cancelled;
      const from = hasCome ? transfer : transfer ? emptyStatus() : nobodyStatus();
      const value = hasCome ? decode(transfer.buffer as Uint8Array, from.source) : undefined;
      return { value: value as Value, source: from.source, tag: from.tag };
    });
  }

  /** The request's result is the value: `undefined` if it was cancelled. */
  irecv<Value = unknown>(source: number = ANY_SOURCE, tag: number = ANY_TAG): Request<Value> {
    return this.comm.irecvAnySize(source, tag, (transfer) => {
      if (transfer === undefined || transfer.cancelled) return undefined as Value;
      return decode<Value>(transfer.buffer as Uint8Array, transfer.source);
    });
  }

  /** Returns the root's value on every rank. */
  bcast<Value>(value: Value | undefined, root: number = 0): Value {
    const { comm } = this;
    const encoded = comm.rank === root ? encode(value) : undefined;
    const size = Float64Array.of(encoded?.length ?? 0);
    comm.bcast(size, root);
    const bytes = encoded ?? bytesToFill(size[0]);
    comm.bcast(bytes, root);
    return decode(bytes, root);
  }

  /** Returns all ranks' values on the root, and `undefined` elsewhere. */
  gather<Value>(value: Value, root: number = 0): Value[] | undefined {
    const { comm } = this;
    const mine = encode(value);
    const sizes = new Float64Array(comm.size);
    comm.gather(Float64Array.of(mine.length), sizes, root);
    const all = comm.rank === root ? spaceFor(sizes) : undefined;
    comm.gatherv(mine, all?.bytes, all?.blocks, root);
    return all && unpack(all);
  }

  /** Returns element i of the root's array on rank i. */
  scatter<Value>(values: readonly Value[] | undefined, root: number = 0): Value {
    const { comm } = this;
    checkRoot(root, comm.size);
    const all = comm.rank === root ? pack(values, comm.size) : undefined;
    const size = new Float64Array(1);
    comm.scatter(all && Float64Array.from(all.blocks.counts), size, root);
    const mine = bytesToFill(size[0]);
    comm.scatterv(all?.bytes, all?.blocks, mine, root);
    return decode(mine, root);
  }

  allgather<Value>(value: Value): Value[] {
    const { comm } = this;
    const mine = encode(value);
    const sizes = new Float64Array(comm.size);
    comm.allgather(Float64Array.of(mine.length), sizes);
    const all = spaceFor(sizes);
    comm.allgatherv(mine, all.bytes, all.blocks);
    return unpack(all);
  }

  /** Element j of rank i's array becomes element i of rank j's result. */
  alltoall<Value>(values: readonly Value[]): Value[] {
    const { comm } = this;
    const outgoing = pack(values, comm.size);
    const sizes = new Float64Array(comm.size);
    comm.alltoall(Float64Array.from(outgoing.blocks.counts), sizes);
    const incoming = spaceFor(sizes);
    comm.alltoallv(outgoing.bytes, outgoing.blocks, incoming.bytes, incoming.blocks);
    return unpack(incoming);
  }

  /** Folds the values from rank 0 upwards. Returns the result on the root, and `undefined` elsewhere. */
  reduce<Value>(value: Value, combine: Combine<Value> = SUM, root: number = 0): Value | undefined {
    const fold = folderFor(combine);
    const all = this.gather(value, root);
    return all && fold(all);
  }

  allreduce<Value>(value: Value, combine: Combine<Value> = SUM): Value {
    // Each rank folds for itself, so that all see an operand that does not fit.
    if (combine instanceof Op) return folderFor<Value>(combine)(this.allgather(value));
    return this.bcast(this.reduce(value, combine));
  }

  /** Returns the fold of the values of ranks 0 to this one. */
  scan<Value>(value: Value, combine: Combine<Value> = SUM): Value {
    return this.iscan(value, combine).wait();
  }

  /** The same without this rank's value, and so `undefined` on rank 0. */
  exscan<Value>(value: Value, combine: Combine<Value> = SUM): Value | undefined {
    return this.iexscan(value, combine).wait();
  }
}
