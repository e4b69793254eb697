import { microseconds } from 'tsmpi/plugin/steering';
import { PROTOCOLS, type Times } from './model.js';

/**
 * What this rank's clock would show under each protocol. Outside the modelled calls all run with
 * the real clock; inside, they stand still and move only as the model says.
 */
export class Timeline {
  private readonly start = microseconds();
  private times: Times = PROTOCOLS.map(() => this.start);
  private leftAt = this.start;
  private openCalls = 0;

  get now(): Times {
    const computed = this.openCalls > 0 ? 0 : microseconds() - this.leftAt;
    return this.times.map((time) => time + computed);
  }

  get elapsed(): Times {
    return this.now.map((time) => time - this.start);
  }

  enter(): void {
    this.times = this.now;
    this.openCalls++;
  }

  advanceTo(times: Times): void {
    this.times = times;
  }

  leave(): void {
    this.openCalls--;
    this.leftAt = microseconds();
  }
}
