import type { PhaseGroup } from 'tsmpi/plugin/contract';
import { best, type Protocol, PROTOCOLS } from './model.js';
import type { ProfileParams } from './params.js';
import { Profile } from './profile.js';

const PROFILED_ITERATIONS = 2;

/** One phase of the program, over all its iterations. */
export class Phase {
  choice: Protocol | undefined = undefined;
  /** Set during a profiled iteration. */
  profile: Profile | undefined = undefined;
  private iteration: number;
  private readonly totals = new Float64Array(PROTOCOLS.length);

  constructor(
    private readonly group: PhaseGroup,
    private readonly params: ProfileParams,
  ) {
    this.iteration = -params.warmup;
  }

  begin(): void {
    const { params } = this;
    this.iteration++;
    if (this.iteration < 1 || this.choice !== undefined) return;
    if (this.iteration <= PROFILED_ITERATIONS) {
      this.profile = new Profile(params, params.cache_correction && this.iteration === 1);
      return;
    }
    this.group.maximize(this.totals);
    this.choice = best(this.totals);
  }

  end(): void {
    if (this.profile === undefined) return;
    const { elapsed } = this.profile.timeline;
    this.profile = undefined;
    for (const [index, protocol] of PROTOCOLS.entries()) {
      if (this.isEvidenceFor(protocol)) this.totals[index] += elapsed[index];
    }
  }

  /** A copy leaves the buffer in the cache, which changes the computation that follows. */
  private isEvidenceFor(protocol: Protocol): boolean {
    const copies = protocol === 'pre_copy' || protocol === 'post_copy';
    return !this.params.cache_correction || copies === (this.iteration === 1);
  }
}
