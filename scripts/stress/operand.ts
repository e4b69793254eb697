import { type Data, strided } from 'tsmpi';
import type { Actor } from './actor.js';
import type { Numbers, NumbersClass } from './data.js';

const GAP = 77;

/** What a rank hands to a call: an array, or now and then a view with gaps, forwards or backwards. */
export class Operand {
  readonly data: Data<Numbers>;
  private readonly array: Numbers;
  private readonly step: number;

  constructor(
    private readonly actor: Actor,
    private readonly type: NumbersClass,
    readonly length: number,
  ) {
    const { random, arrays } = actor;
    const step = (this.step = length > 0 && random.chance(0.2) ? random.pick([2, 3, -1, -2]) : 1);
    this.data = this.array = arrays.blank(type, length * Math.abs(step));
    if (step === 1) return;
    this.array.fill(GAP);
    this.data = strided(this.array, { shape: [length], stride: [step], offset: this.indexOf(0) });
  }

  static holding(actor: Actor, elements: Numbers): Operand {
    const operand = new Operand(actor, elements.constructor as NumbersClass, elements.length);
    operand.write(elements);
    return operand;
  }

  write(elements: Numbers): void {
    if (this.step === 1) return this.array.set(elements);
    for (let at = 0; at < this.length; at++) this.array[this.indexOf(at)] = elements[at];
  }

  read(): Numbers {
    if (this.step === 1) return this.array;
    return new this.type(this.length).map((_, at) => this.array[this.indexOf(at)]);
  }

  giveBack(): void {
    const period = Math.abs(this.step);
    if (period > 1 && this.array.some((value, at) => at % period !== 0 && value !== GAP)) {
      throw new Error('an element between those of a view changed');
    }
    this.actor.arrays.giveBack(this.array);
  }

  private indexOf(at: number): number {
    return (this.step > 0 ? at : at + 1 - this.length) * this.step;
  }
}
