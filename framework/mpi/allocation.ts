import { type ErrorCode, MpiError, messageOf, show } from '../base/errors.js';
import type { TypedArray, TypedArrayClass } from '../base/views.js';
import { formatSize } from '../mca/params.js';
import type { NodeMemory } from '../memory/node-memory.js';
import { Segment, withMemory } from '../memory/segment.js';
import type { DataMovement } from './data-movement.js';
import { Values } from './values.js';

const NO_BLOCK = -1;

type HeapOwner = Pick<NodeMemory, 'partitionBytes' | 'heap'>;

/** Returns the array's size in bytes. */
function checkShape(type: TypedArrayClass, length: number): number {
  // Not by `instanceof`, since the class may be another realm's.
  const isArrayClass = typeof type === 'function' && Number.isInteger(type.BYTES_PER_ELEMENT);
  if (!isArrayClass || (type as unknown) === Buffer) {
    const problem = `${show(type)} is not a class of typed arrays`;
    throw new MpiError('ERR_BUFFER', { problem, remedy: 'Give Float64Array or the like.' });
  }
  if (!Number.isSafeInteger(length) || length < 0) {
    throw new MpiError('ERR_COUNT', { problem: `length is ${show(length)}, not a whole number` });
  }
  return length * type.BYTES_PER_ELEMENT;
}

function heapIsFull(memory: HeapOwner, bytes: number): MpiError {
  return new MpiError('ERR_NO_MEM', {
    problem: `the shared heap has no room for ${bytes} bytes`,
    remedy: `Drop some arrays, or raise mpi_heap_size from ${formatSize(memory.partitionBytes)}.`,
  });
}

function arrayOver<T extends TypedArray>(
  type: TypedArrayClass<T>,
  buffer: ArrayBuffer,
  length: number,
): T {
  try {
    return new type(buffer, 0, length);
  } catch (cause) {
    const problem = `Node ${process.version} has no typed arrays of ${length} elements`;
    throw new MpiError('ERR_NO_MEM', { problem, cause });
  }
}

export function allocate<T extends TypedArray>(
  memory: HeapOwner,
  type: TypedArrayClass<T>,
  length: number,
): T {
  const bytes = checkShape(type, length);
  if (bytes === 0) return new type(0);
  if (bytes > memory.partitionBytes) throw heapIsFull(memory, bytes);
  const heap = memory.heap();
  // An ordinary array does all that one of the heap does, with more copies.
  if (heap === undefined) return withMemory(`allocate ${bytes} bytes`, () => new type(length));
  const buffer = heap.allocate(bytes);
  if (buffer === undefined) throw heapIsFull(memory, bytes);
  return arrayOver(type, buffer, length);
}

/** Without a heap, a shared array is a file of its own. If one rank fails to map it, all throw. */
function mapTogether(comm: DataMovement, bytes: number): ArrayBuffer {
  const values = new Values(comm);
  let segment: Segment | undefined;
  let buffer: ArrayBuffer | undefined;
  const attempt = (step: () => void): { code: ErrorCode; problem: string } | undefined => {
    try {
      return void step();
    } catch (error) {
      return { code: (error as MpiError).code, problem: messageOf(error).replace(/\.$/, '') };
    }
  };
  let fault = comm.rank === 0 ? attempt(() => (segment = Segment.create(bytes))) : undefined;
  const handle = values.bcast(segment?.handle);
  if (handle !== undefined) fault = attempt(() => (buffer = Segment.attach(handle, 0, bytes)));
  const first = values.allgather(fault).find((found) => found !== undefined);
  segment?.close();
  if (first !== undefined) throw new MpiError(first.code, { problem: first.problem });
  return buffer!;
}

/** The block comes from the partition of the communicator's rank 0. */
export function allocateShared<T extends TypedArray>(
  comm: DataMovement,
  memory: NodeMemory,
  type: TypedArrayClass<T>,
  length: number,
): T {
  const bytes = checkShape(type, length);
  const sizes = new Float64Array(comm.size);
  comm.allgather(Float64Array.of(bytes), sizes);
  const other = sizes.findIndex((size) => size !== sizes[0]);
  if (other >= 0) {
    const problem = `allocShared asks for ${sizes[0]} bytes on rank 0 but ${sizes[other]} on rank ${other}`;
    throw new MpiError('ERR_MISMATCH', { problem });
  }
  if (bytes === 0) return new type(0);
  if (bytes > memory.partitionBytes) throw heapIsFull(memory, bytes);

  const heap = memory.heap();
  if (heap === undefined) return arrayOver(type, mapTogether(comm, bytes), length);
  const reserve = (): number => {
    const at = new Float64Array(1);
    if (comm.rank === 0) at[0] = heap.reserveShared(bytes, comm.size) ?? NO_BLOCK;
    comm.bcast(at);
    return at[0];
  };
  let at = reserve();
  if (at === NO_BLOCK) {
    // An earlier shared array returns only when every rank has collected it.
    heap.collectGarbage();
    comm.barrier();
    at = reserve();
  }
  if (at === NO_BLOCK) throw heapIsFull(memory, bytes);
  return arrayOver(type, heap.holdShared(at, bytes), length);
}
