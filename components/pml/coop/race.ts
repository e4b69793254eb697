export const enum Way {
  /** Two copies, through the ring. */
  Pipeline,
  /** One copy, by a direct transport. */
  Direct,
}

const enum Tuning {
  /** A trial's first message pays for mappings and cold caches, and does not count. */
  TrialMessages = 4,
  /** A way that takes this many times as long as the leader ends its trial at once. */
  Hopeless = 2,
  /** The leader runs this many times as long as a trial has lost, before the next trial. */
  Amortization = 100,
  FirstTrial = 6,
  ShortestInterval = 32,
  LongestInterval = 2048,
  /** One copy leaves lines in the other core's cache, and the program pays for that untimed. */
  DirectHandicap = 1.25,
}

/**
 * Chooses between the two ways for one kind of message, by timing them. The answer depends on the
 * program's data and on where its cores lie, so the way that trails is tried again now and then.
 */
export class Race {
  private leader = Way.Pipeline;
  /** The leader's time for each byte, of late. */
  private pace = Infinity;
  private messages = Tuning.ShortestInterval - Tuning.FirstTrial;
  /** A power of two. So two ranks that swap messages hold their trials together, as a way needs both. */
  private interval: number = Tuning.ShortestInterval;
  /** During a trial, its paces so far. */
  private trial: number[] | undefined = undefined;

  choose(): Way {
    if (++this.messages % this.interval === 0) this.trial ??= [];
    return this.trial === undefined ? this.leader : ((1 - this.leader) as Way);
  }

  record(way: Way, timePerByte: number): void {
    const pace = way === Way.Direct ? timePerByte * Tuning.DirectHandicap : timePerByte;
    if (way !== this.leader) return this.recordTrial(pace);
    // An interruption makes a message look far slower than its way is; nothing makes it quicker.
    if (2 * pace < this.pace) this.pace = pace;
    else this.pace += (Math.min(pace, 2 * this.pace) - this.pace) / 8;
  }

  private recordTrial(pace: number): void {
    const { trial } = this;
    if (trial === undefined || trial.push(pace) === 1) return;
    const best = Math.min(...trial.slice(1));
    if (trial.length < Tuning.TrialMessages && best < Tuning.Hopeless * this.pace) return;
    this.trial = undefined;
    if (best < this.pace) {
      this.leader = (1 - this.leader) as Way;
      this.pace = best;
      this.interval = Tuning.ShortestInterval;
      return;
    }
    const wanted = Tuning.Amortization * trial.length * (best / this.pace - 1);
    const interval = Math.min(2 ** Math.ceil(Math.log2(wanted)), Tuning.LongestInterval);
    this.interval = Math.max(interval || 0, Tuning.ShortestInterval);
  }
}

/** The races for the messages from one peer. */
export class Races {
  private readonly byKind = new Map<number, Race>();
  private lastArrival = 0;

  /** Sizes within a factor of four count as one kind. */
  of(bytes: number, reach: number): Race {
    const kind = reach * 32 + (Math.log2(bytes) >> 1);
    let race = this.byKind.get(kind);
    if (race === undefined) this.byKind.set(kind, (race = new Race()));
    return race;
  }

  /** The time that a message has taken, apart from standing behind earlier ones. */
  timeSince(start: number): number {
    const begun = Math.max(start, this.lastArrival);
    return (this.lastArrival = performance.now()) - begun;
  }
}
