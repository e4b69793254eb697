import type { Readers } from '../btl/ring.js';
import type { Segment } from '../memory/segment.js';
import { native, type Watcher } from '../native/binding.js';
import type { Doorbell } from '../progress/doorbell.js';

/** A ring's writer saves its fence, so a sleeper looks once more. See `Doorbell`. */
const SECOND_LOOK_MILLISECONDS = 50;

/** Calls back from the event loop when a ring may have something new. */
export class Alarm {
  private readonly watcher: Watcher;
  private readonly secondLook: NodeJS.Timeout;
  private isSet = false;

  /** The doorbell is at the start of the segment. */
  constructor(
    segment: Segment,
    private readonly doorbell: Doorbell,
    private readonly readers: Readers,
    onRing: () => void,
  ) {
    this.secondLook = setTimeout(onRing, SECOND_LOOK_MILLISECONDS).unref();
    this.watcher = native().createWatcher(segment.fd, () => {
      this.isSet = false;
      onRing();
    });
  }

  /**
   * Returns false if there was something to do after all. It first blocks for so many milliseconds,
   * from which a ring wakes it twice as quickly.
   */
  set(milliseconds: number = 0): boolean {
    if (this.isSet) return true;
    this.doorbell.announceSleep();
    let hasWork = this.readers.poll();
    if (!hasWork && milliseconds > 0) {
      this.doorbell.sleep(milliseconds);
      hasWork = this.readers.poll();
    }
    if (hasWork) {
      this.doorbell.announceAwake();
      return false;
    }
    this.watcher.arm();
    this.secondLook.refresh();
    return (this.isSet = true);
  }

  keepAlive(wanted: boolean): void {
    this.watcher.keepAlive(wanted);
  }
}
