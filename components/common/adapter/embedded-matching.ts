import { MpiError, messageOf } from '../../../framework/base/errors.js';
import { helperCpuMasks } from '../../../framework/boot/helper-cpus.js';
import type { Job } from '../../../framework/boot/job.js';
import { Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
import type { Progress } from '../../../framework/progress/progress.js';
import type { MatcherSettings, TagMatching } from '../devices/device-matching.js';
import { addon } from './addon.js';
import { EmbeddedMatcher, type StationEndpoint } from './embedded-matcher.js';

export type StationAddress = NonNullable<StationEndpoint['station']>;

/** The embedded device's capability to match tags. Until it is opened, it is one empty file. */
export class EmbeddedMatching implements TagMatching<StationEndpoint> {
  readonly address: StationAddress;
  private readonly mailbox: Segment;

  constructor(
    private readonly job: Job,
    private readonly progress: Progress,
  ) {
    this.mailbox = Segment.create(addon().mailboxBytes(job.localRanks.length));
    const doorbell: SegmentHandle = progress.doorbellSegment.handle;
    const number = job.localRanks.indexOf(job.rank);
    this.address = { number, mailbox: this.mailbox.handle, doorbell };
  }

  open(settings: MatcherSettings): EmbeddedMatcher {
    const { job, mailbox } = this;
    const { progress, lingerMicroseconds, poolSlots, slotBytes } = settings;
    const stations = job.localRanks.length;
    try {
      const matcher = addon().createMatcher(
        mailbox.fd,
        this.progress.doorbellSegment.fd,
        this.address.number,
        stations,
        poolSlots,
        slotBytes,
      );
      if (progress !== 'manual') {
        const linger = progress === 'poll' ? Infinity : lingerMicroseconds;
        for (const cpus of helperCpuMasks(job)) matcher.startThread(linger, cpus);
      }
      return new EmbeddedMatcher(matcher, mailbox, stations, progress === 'manual');
    } catch (cause) {
      throw new MpiError('ERR_NO_MEM', {
        problem: `the adapter cannot start to match tags: ${messageOf(cause)}`,
        remedy: `It needs a thread, and ${poolSlots} prefetch slots of ${slotBytes} bytes.`,
        cause,
      });
    }
  }

  close(): void {
    this.mailbox.close();
  }
}
