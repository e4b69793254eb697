import {
  byteLengthOf,
  Coll,
  defineComponent,
  nativeAddon,
  type TypedArray,
} from 'tsmpi/plugin/contract';

/** What native/zeros.c exports. */
interface Zeros {
  usedBytes(array: TypedArray): number;
}

// The C files in native/ are compiled at the first call, and the binary is kept for later jobs.
const zeros = nativeAddon<Zeros>(import.meta.url);

export default defineComponent(Coll, {
  name: 'template-name',
  help: 'Broadcasts an array without the zeros at its end, which a loop in C finds.',
  priority: 95,

  // Runs once for each communicator. It must not communicate, and all ranks must answer alike.
  open({ comm, counters }) {
    const { usedBytes } = zeros();
    const bytesSaved = counters.own('bytes_saved');
    const used = new Float64Array(1);

    function passOn(array: TypedArray, root: number): void {
      if (comm.rank !== root) comm.recv(array, comm.neighbour(-1));
      if (comm.neighbour(1) !== root) comm.send(array, comm.neighbour(1));
    }

    function bcast(buffer: TypedArray, root: number): void {
      const bytes = new Uint8Array(buffer.buffer, buffer.byteOffset, byteLengthOf(buffer));
      if (comm.rank === root) used[0] = usedBytes(buffer);
      passOn(used, root);
      passOn(bytes.subarray(0, used[0]), root);
      if (comm.rank !== root) bytes.fill(0, used[0]);
      bytesSaved.add(bytes.length - used[0]);
    }

    // Other components do the collectives that are not here.
    return { bcast };
  },
});
