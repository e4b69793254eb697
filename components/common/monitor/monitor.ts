import type { Counter } from '../../../framework/base/counters.js';
import type { Services } from '../../../framework/boot/services.js';
import { param, type ValuesOf } from '../../../framework/mca/params.js';
import type { Pending } from '../../../framework/progress/pending.js';
import { now, Trace } from './trace.js';

/** The parameters of `Monitor`, for a wrapper to declare as its own. */
export const MONITOR_PARAMS = {
  report: param.bool({ default: true, help: "Prints each rank's totals when it finalizes." }),
  trace: param.string({
    default: '',
    help: 'A file to write every call to, for Perfetto. Monitors that name one file share it.',
  }),
};

/** Keeps totals as counters named `<prefix>_<subject>_<quantity>`, and writes the trace. */
export class Monitor {
  private readonly totals = new Map<string, Map<string, Counter>>();
  private readonly trace: Trace | undefined;

  constructor(
    private readonly prefix: string,
    private readonly context: Services & { readonly params: ValuesOf<typeof MONITOR_PARAMS> },
  ) {
    const { params, job } = context;
    this.trace = params.trace === '' ? undefined : Trace.at(params.trace, job);
  }

  add(subject: string, quantity: string, amount: number): void {
    if (!this.totals.has(subject)) this.totals.set(subject, new Map());
    const quantities = this.totals.get(subject)!;
    if (!quantities.has(quantity)) {
      quantities.set(
        quantity,
        this.context.counters.counter(`${this.prefix}_${subject}_${quantity}`),
      );
    }
    quantities.get(quantity)!.add(amount);
  }

  /** Times a call, also one that throws. `call` may add to `details`. */
  time<Result>(name: string, details: object, call: () => Result): Result {
    const begin = now();
    try {
      return call();
    } finally {
      const end = now();
      this.add(name, 'calls', 1);
      this.add(name, 'microseconds', end - begin);
      this.trace?.call({ name, category: this.prefix, begin, end, details });
    }
  }

  /** Times a call that starts an operation, and then the operation's flight. */
  follow<Result extends Pending>(name: string, details: object, start: () => Result): Result {
    const begin = now();
    const pending = this.time(name, { ...details }, start);
    pending.whenDone(() => {
      const end = now();
      this.add(name, 'microseconds_in_flight', end - begin);
      this.trace?.flight({ name, category: this.prefix, begin, end, details });
    });
    return pending;
  }

  report(): void {
    const { params, job } = this.context;
    if (!params.report || this.totals.size === 0) return;
    const subjects = [...this.totals.keys()].sort((a, b) =>
      a.localeCompare(b, 'en', { numeric: true }),
    );
    const width = Math.max(...subjects.map(({ length }) => length));
    const lines = subjects.map((subject) => {
      const amounts = [...this.totals.get(subject)!].map(
        ([quantity, { value }]) => `${quantity}=${Math.round(value)}`,
      );
      return `  ${subject.padEnd(width)}  ${amounts.join(' ')}`;
    });
    job.notice([`${this.prefix} on rank ${job.rank}`, ...lines].join('\n'));
  }
}
