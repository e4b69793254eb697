import {
  byteLengthOf,
  bufferOf,
  classOf,
  copyElements,
  lengthOf,
  type TypedArray,
} from '../base/views.js';
import { native } from '../native/binding.js';
import type { Memory } from './copy.js';
import { bytesToFill } from './recycled.js';

/**
 * Where the bytes of a view lie: the offset of its first run of adjacent bytes, the length of each
 * run, and then a count and a step in bytes for each axis, the fastest first.
 */
export type Form = readonly number[];

/** As in native/src/runs.c. */
export const MOST_AXES = 32;
const enum Figure {
  Bytes = 0,
  Target = 1,
  Source = 69,
}

/** Elements that are not one range of their array. They have been checked, and there are some. */
export class Strided {
  readonly BYTES_PER_ELEMENT: number;
  /** Whether it is known to name no element twice. */
  isWritable = false;
  /** For whoever packs it often: as many bytes of a scratch array. */
  scratch: Uint8Array | undefined = undefined;

  constructor(
    /** The part of the array from the lowest element to the highest. */
    readonly span: TypedArray,
    readonly form: Form,
    readonly bytes: number,
  ) {
    this.BYTES_PER_ELEMENT = span.BYTES_PER_ELEMENT;
  }

  /** False once its buffer has been transferred or shrunk. */
  get isIntact(): boolean {
    return byteLengthOf(this.span) > 0;
  }

  /** Copies `bytes` of its bytes, from the one at `from`, to a range of `target`. */
  read(from: number, target: Memory, at: number, bytes: number): void {
    writeRange(Figure.Target, at, bytes);
    writeForm(Figure.Source, this.form, from);
    run(target, this.span, bytes);
  }

  write(from: number, source: Memory, at: number, bytes: number): void {
    writeForm(Figure.Target, this.form, from);
    writeRange(Figure.Source, at, bytes);
    run(this.span, source, bytes);
  }
}

/** What a call reads or writes. */
export type Elements = TypedArray | Strided;

let figures: Float64Array | undefined;

function writeForm(side: Figure, form: Form, skipped: number, shift: number = 0): void {
  figures ??= new Float64Array(native().runFigures);
  figures[side] = skipped;
  figures[side + 1] = form.length;
  for (let index = 0; index < form.length; index++) figures[side + 2 + index] = form[index];
  figures[side + 2] += shift;
}

function writeRange(side: Figure, at: number, bytes: number): void {
  figures ??= new Float64Array(native().runFigures);
  figures[side] = 0;
  figures[side + 1] = 2;
  figures[side + 2] = at;
  figures[side + 3] = bytes;
}

function run(target: Memory, source: Memory, bytes: number): void {
  figures![Figure.Bytes] = bytes;
  if (bytes > 0) native().copyRuns(target, source);
}

/** Fills the first `bytes` of `target` from a layout that begins at `at`, or without one a range. */
export function copyInto(
  target: Elements,
  source: Memory,
  at: number,
  form: Form | undefined,
  bytes: number,
): void {
  if (target instanceof Strided) writeForm(Figure.Target, target.form, 0);
  else writeRange(Figure.Target, 0, bytes);
  if (form === undefined) writeRange(Figure.Source, at, bytes);
  else writeForm(Figure.Source, form, 0, at);
  run(spanOf(target), source, bytes);
}

export function spanOf(elements: Elements): TypedArray {
  return elements instanceof Strided ? elements.span : elements;
}

export function formOf(elements: Elements): Form | undefined {
  return elements instanceof Strided ? elements.form : undefined;
}

export function bytesOf(elements: Elements): number {
  return elements instanceof Strided ? elements.bytes : byteLengthOf(elements);
}

/** Kept only for `--check`, which judges the program's own arrays. */
let originals: WeakMap<Elements, Strided> | undefined;

export function trackStandIns(): (data: Elements) => Elements {
  const known = (originals ??= new WeakMap<Elements, Strided>());
  return (data) => known.get(data) ?? data;
}

/** A dense array of the same type and length. It must be written before it is read. */
export function arrayLike(elements: Elements): TypedArray {
  const type = classOf(spanOf(elements));
  const bytes = bytesOf(elements);
  return new type(bufferOf(bytesToFill(bytes)), 0, bytes / type.BYTES_PER_ELEMENT);
}

/** A dense array that goes in place of a view. */
export function standInFor(view: Strided): TypedArray {
  const array = arrayLike(view);
  originals?.set(array, view);
  return array;
}

/** A dense copy that nothing else knows of. */
export function copyOf(elements: Elements): TypedArray {
  const copy = arrayLike(elements);
  if (elements instanceof Strided) elements.read(0, copy, 0, elements.bytes);
  else if (lengthOf(copy) > 0) copyElements(copy, 0, elements);
  return copy;
}

/** The array itself, or a stand-in that holds the view's elements. */
export function packed(elements: Elements): TypedArray {
  if (!(elements instanceof Strided)) return elements;
  const array = standInFor(elements);
  elements.read(0, array, 0, elements.bytes);
  return array;
}
