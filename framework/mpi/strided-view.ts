import { MpiError, show } from '../base/errors.js';
import { suggest } from '../base/suggest.js';
import { isDetached, lengthOf, slice, type TypedArray, typeNameOf } from '../base/views.js';
import { overlapsItself } from '../memory/overlap.js';
import { type Elements, MOST_AXES, Strided } from '../memory/strided.js';

/**
 * Some elements of a typed array, taken with the last index fastest. `strided` makes one, and the
 * arrays of `ndarray` and `@stdlib` are such views as they are.
 */
export interface StridedView<T extends TypedArray = TypedArray> {
  readonly data: T;
  readonly shape: ArrayLike<number>;
  /** The index in `data` of the first element. */
  readonly offset: number;
  /** The distance in elements between neighbours along each axis, under either name. */
  readonly stride?: ArrayLike<number>;
  readonly strides?: ArrayLike<number>;
}

/** A typed array, or a view of one. */
export type Data<T extends TypedArray = TypedArray> = T | StridedView<T>;

/** The options of `strided`, in elements. */
export interface StridedOptions {
  readonly shape: ArrayLike<number>;
  /** They may be negative. Default: those of a dense row-major array. */
  readonly stride?: ArrayLike<number>;
  /** Default: 0. */
  readonly offset?: number;
}

const OPTIONS = ['shape', 'stride', 'strides', 'offset'];

function wrongView(role: string, fault: string, remedy?: string): MpiError {
  return new MpiError('ERR_BUFFER', { problem: `${role} ${fault}`, remedy });
}

export function integersIn(value: unknown): number[] | undefined {
  if (!Array.isArray(value) && typeNameOf(value) === undefined) return undefined;
  const list = Array.isArray(value) ? [...(value as number[])] : Array.from(value as number[]);
  return list.every(Number.isSafeInteger) ? list : undefined;
}

function rowMajor(shape: readonly number[]): number[] {
  const stride = shape.map(() => 1);
  for (let axis = shape.length - 1; axis > 0; axis--) stride[axis - 1] = stride[axis] * shape[axis];
  return stride;
}

/** Joins the axes that continue each other. What is then one range is a typed array. */
function elementsAt(
  data: TypedArray,
  shape: readonly number[],
  stride: readonly number[],
  offset: number,
  role: string,
): Elements {
  if (shape.includes(0)) return slice(data, 0, 0);
  const unit = data.BYTES_PER_ELEMENT;
  const form = [0, unit];
  let [lowest, highest, bytes] = [offset, offset, unit];
  for (let axis = shape.length - 1; axis >= 0; axis--) {
    const [count, step, last] = [shape[axis], stride[axis] * unit, form.length - 1];
    if (count === 1) continue;
    if (step < 0) lowest += (count - 1) * stride[axis];
    else highest += (count - 1) * stride[axis];
    bytes *= count;
    if (last === 1 && step === form[1]) form[1] *= count;
    else if (last > 1 && step === form[last - 1] * form[last]) form[last - 1] *= count;
    else form.push(count, step);
  }
  if (lowest < 0 || highest >= lengthOf(data)) {
    const reached = lowest < 0 ? lowest : highest;
    throw wrongView(role, `reaches element ${reached} of an array that has ${lengthOf(data)}`);
  }
  if (form.length > 2 + 2 * MOST_AXES || bytes > 2 ** 47) throw wrongView(role, 'is too large');
  const span = slice(data, lowest, highest + 1);
  form[0] = (offset - lowest) * unit;
  return form.length === 2 ? span : new Strided(span, form, bytes);
}

/** Checked once, since nothing about it can change. */
class CheckedView implements StridedView {
  readonly data: TypedArray;
  readonly shape: readonly number[];
  readonly stride: readonly number[];
  readonly offset: number;
  readonly #elements: Elements;

  constructor(data: unknown, options: Partial<StridedView>, role: string) {
    if (typeNameOf(data) === undefined) {
      throw wrongView(role, `is a view of ${show(data)}, which is not a typed array`);
    }
    this.data = data as TypedArray;
    if (lengthOf(this.data) === 0 && isDetached(this.data)) throw lostView(role);
    const shape = integersIn(options.shape);
    if (shape === undefined || shape.some((count) => count < 0)) {
      throw wrongView(role, `has the shape ${show(options.shape)}, not an array of whole numbers`);
    }
    const given = options.stride ?? options.strides;
    // An array of @stdlib without axes has one stride all the same.
    const stride = given === undefined || shape.length === 0 ? rowMajor(shape) : integersIn(given);
    if (stride?.length !== shape.length) {
      throw wrongView(role, `has the strides ${show(given)}, not ${shape.length} integers`);
    }
    const { offset = 0 } = options;
    if (!Number.isSafeInteger(offset)) {
      throw wrongView(role, `has the offset ${show(offset)}, not an integer`);
    }
    this.shape = shape;
    this.stride = stride;
    this.offset = offset;
    this.#elements = elementsAt(this.data, shape, stride, offset, role);
  }

  static elementsOf(view: StridedView, role: string): Elements {
    return (view instanceof CheckedView ? view : new CheckedView(view.data, view, role)).#elements;
  }
}

function lostView(role: string): MpiError {
  return wrongView(role, 'has been transferred, detached or shrunk');
}

/** A view of some of an array's elements, such as a column. It serves wherever a typed array does. */
export function strided<T extends TypedArray>(array: T, options: StridedOptions): StridedView<T> {
  const unknown = Object.keys(options ?? {}).find((key) => !OPTIONS.includes(key));
  if (unknown !== undefined) {
    const problem = `${show(unknown)} is not an option of strided`;
    throw new MpiError('ERR_ARG', { problem, remedy: suggest(unknown, OPTIONS) });
  }
  const view = new CheckedView(array, options ?? {}, 'the view');
  Object.freeze(view.shape);
  Object.freeze(view.stride);
  return Object.freeze(view) as StridedView as StridedView<T>;
}

/** Whether it is a result of `strided`. */
export function isFixedView(value: unknown): boolean {
  return value instanceof CheckedView;
}

export function isView(value: unknown): value is StridedView {
  if (isFixedView(value)) return true;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  return 'data' in value && 'shape' in value;
}

/** The elements of a view that is read. Anything else is returned as it is, for its own check. */
export function toRead<Other>(value: Other | StridedView, role: string): Other | Elements {
  if (!isView(value)) return value;
  const elements = CheckedView.elementsOf(value, role);
  if (elements instanceof Strided && !elements.isIntact) throw lostView(role);
  return elements;
}

/** The same for one that is written. */
export function toWrite<Other>(value: Other | StridedView, role: string): Other | Elements {
  const elements = toRead(value, role);
  if (!(elements instanceof Strided) || elements.isWritable) return elements;
  if (overlapsItself(elements.form, elements.BYTES_PER_ELEMENT)) {
    throw wrongView(role, 'is a view that overlaps itself', 'Only a view that is sent may.');
  }
  elements.isWritable = true;
  return elements;
}
