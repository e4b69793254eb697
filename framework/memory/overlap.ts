// Whether views share a byte, exactly: two columns of a matrix interleave, and do not.
import { bufferOf, byteLengthOf, byteOffsetOf, overlaps } from '../base/views.js';
import { type Elements, type Form, spanOf, Strided } from './strided.js';

/** A number of steps of one size, from none up to `most`. */
interface Term {
  readonly step: number;
  most: number;
}

/** Keeps the largest step first. */
function addTerm(terms: Term[], step: number, most: number): void {
  let at = 0;
  while (at < terms.length && terms[at].step > step) at++;
  if (terms[at]?.step === step) terms[at].most += most;
  else if (step > 0 && most > 0) terms.splice(at, 0, { step, most });
}

function greatestDivisor(a: number, b: number): number {
  return b === 0 ? a : greatestDivisor(b, a % b);
}

/** Whether the terms from `first` on can add up to `sum`. Nested axes leave one or two choices each. */
function canReach(terms: readonly Term[], first: number, sum: number): boolean {
  if (first === terms.length) return sum === 0;
  const { step, most } = terms[first];
  let rest = 0;
  let divisor = step;
  for (let at = first + 1; at < terms.length; at++) {
    rest += terms[at].step * terms[at].most;
    divisor = greatestDivisor(divisor, terms[at].step);
  }
  if (sum % divisor !== 0) return false;
  const last = Math.min(most, Math.floor(sum / step));
  for (let steps = Math.max(0, Math.ceil((sum - rest) / step)); steps <= last; steps++) {
    if (canReach(terms, first + 1, sum - steps * step)) return true;
  }
  return false;
}

function addAxes(terms: Term[], elements: Elements, unit: number): void {
  if (!(elements instanceof Strided)) return addTerm(terms, 1, byteLengthOf(elements) / unit - 1);
  const { form } = elements;
  addTerm(terms, 1, form[1] / unit - 1);
  for (let at = 2; at < form.length; at += 2) {
    addTerm(terms, Math.abs(form[at + 1]) / unit, form[at] - 1);
  }
}

export function shareBytes(a: Elements, b: Elements): boolean {
  const [first, second] = [spanOf(a), spanOf(b)];
  if (bufferOf(first) !== bufferOf(second) || !overlaps(first, second)) return false;
  if (byteLengthOf(first) === 0 || byteLengthOf(second) === 0) return false;
  // They meet if steps up from the start of one and down from the end of the other cover the distance.
  const unit = Math.min(a.BYTES_PER_ELEMENT, b.BYTES_PER_ELEMENT);
  const terms: Term[] = [];
  addAxes(terms, a, unit);
  addAxes(terms, b, unit);
  const distance = byteOffsetOf(second) + byteLengthOf(second) - byteOffsetOf(first);
  return canReach(terms, 0, distance / unit - 1);
}

/** Whether two of a view's elements are one. */
export function overlapsItself(form: Form, unit: number): boolean {
  const axes: Term[] = [{ step: 1, most: form[1] / unit - 1 }];
  for (let at = 2; at < form.length; at += 2) {
    axes.push({ step: Math.abs(form[at + 1]) / unit, most: form[at] - 1 });
  }
  axes.sort((a, b) => b.step - a.step);
  // Two indexes first differ on some axis, and the later axes, going either way, must make up for it.
  return axes.some(({ step, most }, axis) => {
    const later = axes.slice(axis + 1);
    const reach = later.reduce((sum, other) => sum + other.step * other.most, 0);
    if (most === 0 || step > reach) return false;
    const terms: Term[] = [];
    addTerm(terms, step, most - 1);
    for (const other of later) addTerm(terms, other.step, 2 * other.most);
    return canReach(terms, 0, reach - step);
  });
}
