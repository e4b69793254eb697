import { MpiError, messageOf } from '../../../framework/base/errors.js';
import type { Job } from '../../../framework/boot/job.js';
import { Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
import type { Progress } from '../../../framework/progress/progress.js';
import { parseCpuList, readOptional } from '../../../framework/native/system-files.js';
import type { MatcherSettings, TagMatching } from '../devices/device-matching.js';
import { addon } from './addon.js';
import { EmbeddedMatcher, type StationEndpoint } from './embedded-matcher.js';

export type StationAddress = NonNullable<StationEndpoint['station']>;

/**
 * A thread inherits its rank's binding, and there it would take turns with the very computation
 * that it is to overlap. So it gets the CPUs that no rank has. Without any, the CPU that falls idle
 * may be this rank's or another's, and the system is slow to move a thread there: each gets one.
 */
function cpusOfThreads(job: Job): (readonly number[])[] {
  const status = readOptional(`/proc/${job.launcherPid ?? process.pid}/status`) ?? '';
  const allowed = parseCpuList(/^Cpus_allowed_list:(.*)$/m.exec(status)?.[1]);
  const own = job.cpusOf(job.rank);
  const taken = new Set(job.localRanks.flatMap((rank) => job.cpusOf(rank)));
  const spare = allowed.filter((cpu) => !taken.has(cpu));
  if (spare.length > 0) return [spare];
  const others = [...taken].filter((cpu) => !own.includes(cpu));
  return others.length > 0 ? [others, own] : [own];
}

function maskOf(cpus: readonly number[]): Uint8Array {
  const mask = new Uint8Array((Math.max(...cpus) >> 3) + 1);
  for (const cpu of cpus) mask[cpu >> 3] |= 1 << (cpu & 7);
  return mask;
}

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
        for (const cpus of cpusOfThreads(job)) matcher.startThread(linger, maskOf(cpus));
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
