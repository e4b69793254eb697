// Several of a pool's messages in one of a communicator's.
import { totalLength } from '../memory/recycled.js';
import type { Communicator } from '../mpi/communicator.js';
import { ByteReader, ByteWriter } from '../values/bytes.js';
import { Decoder } from '../values/decoder.js';
import { partsOf } from '../values/encoded.js';
import type { Payload, Sharing } from '../values/format.js';
import type { Kind, Message } from './protocol.js';

export class Batch {
  private writer: ByteWriter | undefined = undefined;

  add(kind: Kind, number: number, payload: Payload): void {
    const writer = (this.writer ??= new ByteWriter());
    const parts = partsOf(payload);
    writer.byte(kind);
    writer.count(number);
    writer.count(totalLength(parts));
    for (const part of parts) writer.raw(part);
  }

  /** Returns what has been added, and begins anew. */
  take(): Uint8Array {
    const { bytes, end } = this.writer!;
    this.writer = undefined;
    return bytes.subarray(0, end);
  }
}

function* messagesIn(bytes: Uint8Array, sharing: Sharing): Iterable<Message> {
  const input = new ByteReader(bytes);
  const decoder = new Decoder(bytes, false, sharing);
  for (input.seek(0, bytes.length); input.at < input.end;) {
    const [kind, number, length] = [input.byte(), input.count(), input.count()];
    const from = input.take(length);
    yield { kind, number, length, read: () => decoder.decode(from, input.at) };
  }
}

export async function receiveBatch(
  comm: Communicator,
  source: number,
  sharing: Sharing,
): Promise<Iterable<Message>> {
  const bytes = await comm.irecvAnySize(source, 0, (transfer) => transfer!.buffer);
  return messagesIn(bytes as Uint8Array, sharing);
}
