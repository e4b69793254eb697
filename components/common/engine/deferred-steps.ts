import { Fifo } from '../../../framework/base/fifo.js';
import type { Poller, Progress } from '../../../framework/progress/progress.js';

/** Runs one step for each turn of the progress loop, so that other traffic moves between them. */
export class DeferredSteps implements Poller {
  private readonly steps = new Fifo<() => void>();

  constructor(private readonly progress: Progress) {}

  add(step: () => void): void {
    if (this.steps.first === undefined) {
      this.progress.add(this);
      this.progress.background.hold();
    }
    this.steps.push(step);
  }

  poll(): boolean {
    const step = this.steps.first;
    if (step === undefined) return false;
    step();
    this.steps.shift();
    if (this.steps.first === undefined) {
      this.progress.remove(this);
      this.progress.background.release();
    }
    return true;
  }
}
