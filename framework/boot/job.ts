import { writeSync } from 'node:fs';
import { type Facts, factsOf, requireAgreement } from '../mca/agreement.js';
import type { Configuration } from '../mca/configuration.js';
import type { MemoryHandles } from '../memory/node-memory.js';
import type { SegmentHandle } from '../memory/segment.js';
import { isPortable } from '../native/binding.js';
import { Doorbell } from '../progress/doorbell.js';
import { allowedCpus, usableCpuCount } from '../topology/cpus.js';
import type { BootModule } from './contract.js';

/** How the ranks of its node reach a rank before any transport exists. */
interface Handles {
  readonly doorbell: SegmentHandle;
  readonly memory: MemoryHandles;
}

/** What each rank tells the others first. */
interface Introduction extends Handles {
  readonly node: string;
  readonly pid: number;
  readonly cpus: number[];
  readonly settings: Facts;
}

/** The ranks of the job and where they run. Ranks here are those of the world communicator. */
export class Job {
  readonly rank: number;
  readonly size: number;
  readonly launcherPid: number | undefined;
  /** The ranks of this node, this one included, in order. */
  readonly localRanks: readonly number[];
  /** Whether this node has more ranks than CPUs to run them. */
  readonly oversubscribed: boolean;
  /** The CPUs of this node that the ranks may use, less the ranks. */
  readonly spareCpus: number;
  private readonly firstRanks = new Map<string, number>();
  private readonly doorbells = new Map<number, Doorbell>();

  private constructor(
    /** @internal */ readonly boot: BootModule,
    private readonly ranks: readonly Introduction[],
  ) {
    this.rank = boot.rank;
    this.size = boot.size;
    this.launcherPid = boot.launcherPid;
    for (let rank = ranks.length - 1; rank >= 0; rank--)
      this.firstRanks.set(ranks[rank].node, rank);
    this.localRanks = [...ranks.keys()].filter((rank) => ranks[rank].node === boot.node);
    const cpus = this.localRanks.flatMap((rank) => ranks[rank].cpus);
    this.spareCpus = usableCpuCount(cpus) - this.localRanks.length;
    this.oversubscribed = this.spareCpus < 0;
    // Now, while every rank is sure to be alive.
    for (const rank of this.localRanks) {
      this.doorbells.set(rank, Doorbell.attach(ranks[rank].doorbell));
    }
  }

  /** @internal */
  static async join(
    boot: BootModule,
    handles: Handles,
    configuration: Configuration,
  ): Promise<Job> {
    const ranks = await boot.exchange<Introduction>({
      node: boot.node,
      pid: process.pid,
      cpus: allowedCpus(),
      ...handles,
      settings: factsOf(configuration),
    });
    requireAgreement(
      ranks.map(({ settings }) => settings),
      'All ranks must run with the same parameters, plugins and rules.',
    );
    return new Job(boot, ranks);
  }

  isLocal(rank: number): boolean {
    return this.doorbells.has(rank);
  }

  /** The lowest rank on the node of `rank`, which serves as that node's number. */
  nodeOf(rank: number): number {
    return this.firstRanks.get(this.ranks[rank].node)!;
  }

  /** The process of a rank of this node. Ranks may share one. */
  pidOf(rank: number): number {
    return this.ranks[rank].pid;
  }

  /** @internal Whether `rank` is a thread of this process, whose addresses are valid here. */
  sharesAddressSpace(rank: number): boolean {
    return this.isLocal(rank) && this.pidOf(rank) === process.pid && !isPortable();
  }

  /** The CPUs on which a rank of this node was allowed to run when it joined. */
  cpusOf(rank: number): readonly number[] {
    return this.ranks[rank].cpus;
  }

  /** The bell that wakes a rank of this node. */
  doorbellOf(rank: number): Doorbell {
    return this.doorbells.get(rank) as Doorbell;
  }

  /** @internal */
  memoryOf(rank: number): MemoryHandles {
    return this.ranks[rank].memory;
  }

  /** Tells the user of something that is no failure. The launcher merges repeats across ranks. */
  notice(text: string): void {
    if (this.boot.notice) this.boot.notice(text);
    else writeSync(2, `tsmpi: ${text}\n`);
  }
}
