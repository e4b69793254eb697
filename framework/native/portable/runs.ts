// Copies between two strided layouts, as src/runs.c does. memory/strided.ts defines a form.
import type { Operand } from '../entries.js';
import { copy, viewOf } from './ranges.js';

const enum Figure {
  Bytes = 0,
  Target = 1,
  Source = 69,
  Count = 137,
}

/** A longer run is worth making views for. */
const LONGEST_LOOP_BYTES = 512;
const WORD_BYTES = Int32Array.BYTES_PER_ELEMENT;

export const runFigures = new Float64Array(Figure.Count);

/** A place in a layout. */
class Cursor {
  /** In bytes from the start of the view. */
  at: number;
  leftInRun: number;
  readonly view: ArrayBufferView;
  /** Whether every run begins and ends on a 32-bit word. */
  readonly isInWords: boolean;
  private readonly runBytes: number;
  private readonly axes: { count: number; step: number; index: number }[] = [];

  constructor(operand: Operand, side: Figure) {
    const [skipped, length, first, runBytes] = runFigures.subarray(side);
    let [lowest, end, runs] = [first, first + runBytes, Math.floor(skipped / runBytes)];
    this.runBytes = runBytes;
    this.leftInRun = runBytes - (skipped % runBytes);
    this.at = first + (skipped % runBytes);
    for (let figure = side + 4; figure < side + 2 + length; figure += 2) {
      const [count, step] = [runFigures[figure], runFigures[figure + 1]];
      this.axes.push({ count, step, index: runs % count });
      this.at += (runs % count) * step;
      runs = Math.floor(runs / count);
      if (step < 0) lowest += (count - 1) * step;
      else end += (count - 1) * step;
    }
    this.view = viewOf(operand, lowest, end - lowest);
    const sizes = [this.view.byteOffset, first, runBytes, skipped];
    this.isInWords = [...sizes, ...this.axes.map(({ step }) => step)].every(
      (bytes) => bytes % WORD_BYTES === 0,
    );
  }

  cells(unit: number): Int32Array | Uint8Array {
    const { buffer, byteOffset, byteLength } = this.view;
    const type = unit === WORD_BYTES ? Int32Array : Uint8Array;
    return new type(buffer as ArrayBuffer, byteOffset, Math.floor(byteLength / unit));
  }

  /** It goes at most to the end of the run. */
  pass(bytes: number): void {
    this.at += bytes;
    if ((this.leftInRun -= bytes) > 0) return;
    this.leftInRun = this.runBytes;
    this.at -= this.runBytes;
    for (const axis of this.axes) {
      this.at += axis.step;
      if (++axis.index < axis.count) return;
      this.at -= axis.count * axis.step;
      axis.index = 0;
    }
  }
}

export function copyRuns(targetMemory: Operand, sourceMemory: Operand): void {
  const target = new Cursor(targetMemory, Figure.Target);
  const source = new Cursor(sourceMemory, Figure.Source);
  let left = runFigures[Figure.Bytes];
  const unit = target.isInWords && source.isInWords && left % WORD_BYTES === 0 ? WORD_BYTES : 1;
  const [to, from] = [target.cells(unit), source.cells(unit)];
  while (left > 0) {
    const bytes = Math.min(target.leftInRun, source.leftInRun, left);
    if (bytes > LONGEST_LOOP_BYTES) {
      copy(target.view, target.at, source.view, source.at, bytes);
    } else {
      const [at, start] = [target.at / unit, source.at / unit];
      for (let cell = 0; cell < bytes / unit; cell++) to[at + cell] = from[start + cell];
    }
    target.pass(bytes);
    source.pass(bytes);
    left -= bytes;
  }
}
